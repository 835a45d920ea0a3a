/*
 * polycut: cuts and branching for mixed-integer models with binaries under a square root.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * These rules hold for every function.
 *
 * Errors     A call returns POLYCUT_OK or an error code, and polycut_last_error() then has the message. A call
 *            that fails writes no output and leaves its handles as they were. Besides the failures that its
 *            comment names, any call fails with POLYCUT_ERROR_ARGUMENT on a NULL that it does not allow, a
 *            negative count or NaN, and with POLYCUT_ERROR_BUSY as under Threads. The library prints nothing and
 *            installs no signal handler. Running out of memory ends the process.
 * Ownership  The caller frees each handle once, with the free function of its type, in any order. Inputs are
 *            copied, and no handle depends on another.
 * Pointers   A pointer is NULL or valid: a handle that was not freed, text that ends in a NUL, or an array of
 *            the stated length. An array of no entries may be NULL.
 * Threads    Any thread may use any handle. Calls that read a handle, which take it as const, may run at the
 *            same time. A call that changes or frees a handle needs it alone. No call waits: the later of two
 *            that conflict fails with POLYCUT_ERROR_BUSY. Do not start a call on a handle that another thread
 *            may be freeing.
 * Callbacks  They run on the thread of the call, whose handles stay in use meanwhile. They must return: no
 *            longjmp, and no C++ exception.
 * Numbers    Indices start at 0. Truth is 0 or 1. A bound or side of 1e20 or more in size is infinite, and
 *            comes back as INFINITY. Costs and coefficients are below 1e20 in size.
 * Text       A call with `capacity`, `buffer` and `length` writes its text and a NUL to the buffer, and the
 *            length without the NUL to `length`, which may be NULL. With 0 and NULL it gives the length alone.
 */

#ifndef POLYCUT_H
#define POLYCUT_H

/* Generated from src/capi by `make header`. Do not edit. */

#include <stdint.h>

/** The version of this header; polycut_version() has that of the library. */
#define POLYCUT_VERSION "0.1.0"
#define POLYCUT_VERSION_MAJOR 0
#define POLYCUT_VERSION_MINOR 1
#define POLYCUT_VERSION_PATCH 0

/* SCIP, SCIP_VAR and SCIP_CONS, so that SCIP's headers may come before this one, after it, or not at all. */
struct Scip;
struct SCIP_Var;
struct SCIP_Cons;

/**
 * Smaller is better; the default.
 */
#define POLYCUT_MINIMIZE 1

/**
 * Larger is better.
 */
#define POLYCUT_MAXIMIZE -1

/**
 * The model has nothing of the row.
 */
#define POLYCUT_HELD_NOT 0

/**
 * The model has something that follows from the row, such as one side of an equality.
 */
#define POLYCUT_HELD_PARTLY 1

/**
 * Each solution of the model satisfies the row.
 */
#define POLYCUT_HELD_FULLY 2

/**
 * A flag of a row: it holds only within the bounds of its node. Ignore flags of rows that you do not know.
 */
#define POLYCUT_ROW_LOCAL 1

/**
 * The host adds the extra columns and rows to its LP.
 */
#define POLYCUT_HOST_EXTRA_COLUMNS 1

/**
 * The host keeps a local row to the subtree that it was made in.
 */
#define POLYCUT_HOST_LOCAL_ROWS 2

/**
 * The host can branch on a continuous column.
 */
#define POLYCUT_HOST_CONTINUOUS_BRANCHING 4

/**
 * The host takes extra columns that are binary, and so gets range cuts without local rows or branching on continuous
 * columns. These selectors choose a piece of the range of a root, whose secant then bounds the root. They need
 * POLYCUT_HOST_EXTRA_COLUMNS. A model with many roots gets none, and neither does a host with the other three flags.
 */
#define POLYCUT_HOST_SELECTORS 8

/**
 * With these integers fixed, the continuous problem is unbounded or numerically hard, so nothing is known.
 */
#define POLYCUT_COMPLETION_UNKNOWN 0

/**
 * The best solution with these integers was found.
 */
#define POLYCUT_COMPLETION_SOLUTION 1

/**
 * No solution has these integers.
 */
#define POLYCUT_COMPLETION_INFEASIBLE 2

/**
 * Another LP with new cuts is worth more than branching now.
 */
#define POLYCUT_ADVICE_SEPARATE 1

/**
 * Call polycut_handler_improve.
 */
#define POLYCUT_ADVICE_IMPROVE 2

/**
 * Call polycut_handler_complete: the point is integral, and its integers are not the last ones completed.
 */
#define POLYCUT_ADVICE_COMPLETE 4

/**
 * The incumbent is as good as the node's bound, within the tolerance.
 */
#define POLYCUT_SETTLEMENT_CLOSE 0

/**
 * If the point passes polycut_handler_check, it is a solution and closes the node. If not, branch.
 */
#define POLYCUT_SETTLEMENT_OFFER 1

/**
 * Branch on an integer that is not fixed yet: the point can satisfy the cones only by their tolerance.
 */
#define POLYCUT_SETTLEMENT_BRANCH 2

/**
 * The solution is within the gap of the bound.
 */
#define POLYCUT_STATUS_OPTIMAL 1

/**
 * There is no solution.
 */
#define POLYCUT_STATUS_INFEASIBLE 2

/**
 * There are solutions of ever better value.
 */
#define POLYCUT_STATUS_UNBOUNDED 3

/**
 * The time ran out.
 */
#define POLYCUT_STATUS_TIME_LIMIT 4

/**
 * The nodes ran out.
 */
#define POLYCUT_STATUS_NODE_LIMIT 5

/**
 * The interrupt callback asked to stop.
 */
#define POLYCUT_STATUS_INTERRUPTED 6

/**
 * A part of the search could not be decided. The bound and the solution are still valid.
 */
#define POLYCUT_STATUS_NUMERICAL_TROUBLE 7

/**
 * The process grew by more than the option "memory_limit".
 */
#define POLYCUT_STATUS_MEMORY_LIMIT 8

/**
 * The constraint t + sum of d[j] y[j]^2 <= z^2, or <= kappa w z, with w, z >= 0, before it enters a model.
 * t is affine in binaries; y[j], w and z are affine in any columns. Each of these expressions is given as
 * constant + sum of values[i] x[columns[i]] over `count` terms, in any order; repeated columns add up.
 */
typedef struct polycut_cone polycut_cone;

/**
 * Cuts, bounds, branching and solutions for one model. Clone it for each thread of a parallel host.
 *
 * Its columns are the model's and then the extra ones. A node is given as `count`, `point`, `lower`, `upper`
 * and `depth`: arrays with one entry for each of these columns, and 0 for the root, which gets more effort.
 * The point is finite. `lower` and `upper` may both be NULL for the global bounds.
 */
typedef struct polycut_handler polycut_handler;

/**
 * One solve in which polycut searches first and the host goes on: the limits, and the best solution and bound so far.
 * Values are in the model's own sense and include its constant. docs/hosts.md lists the names that it takes.
 */
typedef struct polycut_handover polycut_handover;

/**
 * Columns, linear rows and cones, with a linear objective.
 */
typedef struct polycut_model polycut_model;

/**
 * Settings by name, and the callbacks of a solve.
 */
typedef struct polycut_options polycut_options;

/**
 * What came of a solve. Values are in the model's own sense and include its constant.
 */
typedef struct polycut_result polycut_result;

/**
 * A batch of sparse rows that the library fills. Pass the same one to each separation, and its memory is reused.
 */
typedef struct polycut_rows polycut_rows;

/**
 * What one solve leaves for the next: the diagonals of dense matrices, the gains of branching and the last solutions.
 */
typedef struct polycut_solver polycut_solver;

/**
 * What a call returns: POLYCUT_OK or a POLYCUT_ERROR_*. Treat a code that you do not know as an error.
 */
typedef int32_t polycut_code;

/**
 * Gets one line of a solve's log, without a line end, valid during the call. Returns 0; anything else makes
 * the solve fail with POLYCUT_ERROR_CALLBACK.
 */
typedef int32_t (*polycut_log_callback)(void *user, const char *line);

/**
 * Is polled during a solve. Returns 0 to go on, a positive number to end it with POLYCUT_STATUS_INTERRUPTED
 * and what it has found, or a negative number to make it fail with POLYCUT_ERROR_CALLBACK.
 */
typedef int32_t (*polycut_interrupt_callback)(void *user);

/**
 * Gets a solution that is better than all before it, and its objective. The array is valid during the call. Returns 0;
 * anything else makes the solve fail with POLYCUT_ERROR_CALLBACK.
 */
typedef int32_t (*polycut_incumbent_callback)(void *user, int32_t count, const double *values, double objective);

/**
 * Writes the function's value at `t` and returns 0; anything else fails the call that asked with
 * POLYCUT_ERROR_CALLBACK.
 */
typedef int32_t (*polycut_curve_callback)(void *user, double t, double *value);

/**
 * Writes the function's value for a set and returns 0; anything else fails the call that asked with
 * POLYCUT_ERROR_CALLBACK. members[i] is 1 if the function's i-th column is, and otherwise 0.
 */
typedef int32_t (*polycut_set_callback)(void *user, int32_t count, const uint8_t *members, double *value);

/**
 * Gets one cut, lower <= sum of values[i] x[columns[i]] <= upper, with its POLYCUT_ROW_* flags and its
 * family. The arrays are valid during the call. Returns 0; anything else stops the separation.
 */
typedef int32_t (*polycut_cut_callback)(void *user,
                                        int32_t count,
                                        const int32_t *columns,
                                        const double *values,
                                        double lower,
                                        double upper,
                                        uint32_t flags,
                                        const char *family);

/**
 * Gets the `count` free binaries of a cone in the order of a cut, with their weights. bounds[k] is an upper bound on
 * the weight of those before k that are on while k is on; the callback may lower it, and one that is too low cuts
 * solutions off. A binary is on at its upper bound or, if its weight is given as negative, at its lower. Returns 0;
 * anything else fails the separation with POLYCUT_ERROR_CALLBACK.
 */
typedef int32_t (*polycut_prefix_callback)(void *user,
                                           int32_t count,
                                           const int32_t *columns,
                                           const double *weights,
                                           double *bounds);

/**
 * Gets a solution of the handler's model, with the extra columns, valid during the call. Sets `*accepted`, which
 * starts at 0, to 1 if it is a solution of the host's problem too. Returns 0; anything else fails the search with
 * POLYCUT_ERROR_CALLBACK.
 */
typedef int32_t (*polycut_solution_callback)(void *user, int32_t count, const double *values, int32_t *accepted);

/**
 * Returns the address of SCIP's function of this name, such as "SCIPcreate", or NULL if there is none.
 */
typedef void *(*polycut_scip_resolver)(void *user, const char *name);

/**
 * The call succeeded.
 */
#define POLYCUT_OK 0

/**
 * An argument is outside its domain.
 */
#define POLYCUT_ERROR_ARGUMENT 1

/**
 * A file could not be read or written.
 */
#define POLYCUT_ERROR_IO 2

/**
 * A file is malformed. The message has the line and the cause.
 */
#define POLYCUT_ERROR_FORMAT 3

/**
 * The input is well formed, but uses something that polycut does not handle.
 */
#define POLYCUT_ERROR_UNSUPPORTED 4

/**
 * The call needs HiGHS, and the library was built without it.
 */
#define POLYCUT_ERROR_NOT_BUILT_IN 5

/**
 * A callback reported a failure.
 */
#define POLYCUT_ERROR_CALLBACK 6

/**
 * A fault in polycut or in a solver under it. A handle that the call was changing may refuse all but its free.
 */
#define POLYCUT_ERROR_INTERNAL 7

/**
 * A handle is in use by a call that has not returned, on this thread or another.
 */
#define POLYCUT_ERROR_BUSY 8

/**
 * A cut, bound or fixing removes the debug solution. The message says which.
 */
#define POLYCUT_ERROR_DEBUG_SOLUTION 9

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The version of the library that is running, such as "0.1.0". The text is static. Never fails; thread safe.
 */
const char *polycut_version(void);

/**
 * The message of the last call that failed on this thread, or "". The library owns the text, and the next
 * failure on this thread overwrites it. The pointer is the same until the thread ends, so it may be taken before the call,
 * as in printf("%d %s", call(), polycut_last_error()). Never fails; thread safe.
 */
const char *polycut_last_error(void);

/**
 * Makes options with every default. The caller frees them with polycut_options_free. Thread safe.
 */
polycut_code polycut_options_new(struct polycut_options **options);

/**
 * Copies options, with their callbacks. The caller frees the copy. Reads `options`.
 */
polycut_code polycut_options_clone(const struct polycut_options *options, struct polycut_options **copy);

/**
 * Frees options; NULL is allowed. Fails only if they are busy, and then frees nothing.
 */
polycut_code polycut_options_free(struct polycut_options *options);

/**
 * Sets an option from text, such as ("gap", "1e-6"). Fails if there is no such option, and then lists them,
 * or if it does not take the value. Changes `options`.
 */
polycut_code polycut_options_set(struct polycut_options *options, const char *name, const char *value);

/**
 * Writes an option's value as text into the caller's buffer. Fails if there is no such option, or the buffer
 * is too small. Reads `options`.
 */
polycut_code polycut_options_get(const struct polycut_options *options,
                                 const char *name,
                                 int32_t capacity,
                                 char *buffer,
                                 int32_t *length);

/**
 * Sends the log of each solve to `callback`; NULL turns it off. `user` stays the caller's, may be NULL, and
 * must be valid during those solves. Changes `options`.
 */
polycut_code polycut_options_set_log(struct polycut_options *options, polycut_log_callback callback, void *user);

/**
 * Gets what polycut_options_set_log set, for a host that writes to the same log. Each output may be NULL. Reads
 * `options`.
 */
polycut_code polycut_options_get_log(const struct polycut_options *options,
                                     polycut_log_callback *callback,
                                     void **user);

/**
 * Makes each solve poll `callback`; NULL turns it off. `user` stays the caller's, may be NULL, and must be
 * valid during those solves. Changes `options`.
 */
polycut_code polycut_options_set_interrupt(struct polycut_options *options,
                                           polycut_interrupt_callback callback,
                                           void *user);

/**
 * Gets what polycut_options_set_interrupt set, for a host that polls it in its own stages. Each output may be NULL. Reads
 * `options`.
 */
polycut_code polycut_options_get_interrupt(const struct polycut_options *options,
                                           polycut_interrupt_callback *callback,
                                           void **user);

/**
 * Gives each better solution of a whole solve to `callback`; NULL turns it off. `user` stays the caller's, may be NULL, and
 * must be valid during those solves. Changes `options`.
 */
polycut_code polycut_options_set_on_solution(struct polycut_options *options,
                                             polycut_incumbent_callback callback,
                                             void *user);

/**
 * Sets a known solution of the model, of `count` values, or none if `count` is 0. A handler or a solve with these
 * options then fails with POLYCUT_ERROR_DEBUG_SOLUTION at the first cut, bound or fixing that removes it, and is
 * refused if it is no solution. Fails on NaN. Changes `options`.
 */
polycut_code polycut_options_set_debug_solution(struct polycut_options *options,
                                                int32_t count,
                                                const double *values);

/**
 * Sets values of the first `count` columns from which a solve starts, or none if `count` is 0. NaN stands for an unknown
 * one. Unless they are a solution, the solve fixes their integers and looks briefly for one; if it finds none, it goes
 * on without. The solve fails if there are too many, or one is infinite. Changes `options`.
 */
polycut_code polycut_options_set_start(struct polycut_options *options,
                                       int32_t count,
                                       const double *values);

/**
 * Gets the start, with a `count` of 0 if there is none. The options own the array, which is valid until they are changed
 * or freed. Each output may be NULL. Reads `options`.
 */
polycut_code polycut_options_get_start(const struct polycut_options *options,
                                       int32_t *count,
                                       const double **values);

/**
 * Makes a cone with the right side z^2, for the given z, and nothing on the left. The caller frees it with
 * polycut_cone_free. Fails on a negative column or a number that is not finite. Thread safe.
 */
polycut_code polycut_cone_new_ordinary(int32_t count,
                                       const int32_t *columns,
                                       const double *values,
                                       double constant,
                                       struct polycut_cone **cone);

/**
 * Makes a cone with the right side kappa w z and nothing on the left. The caller frees it with
 * polycut_cone_free. Fails as polycut_cone_new_ordinary does, or if kappa is not positive. Thread safe.
 */
polycut_code polycut_cone_new_rotated(double kappa,
                                      int32_t w_count,
                                      const int32_t *w_columns,
                                      const double *w_values,
                                      double w_constant,
                                      int32_t z_count,
                                      const int32_t *z_columns,
                                      const double *z_values,
                                      double z_constant,
                                      struct polycut_cone **cone);

/**
 * Frees a cone; NULL is allowed. Fails only if it is busy, and then frees nothing.
 */
polycut_code polycut_cone_free(struct polycut_cone *cone);

/**
 * Adds an expression to t. Fails on a negative column or a number that is not finite. Changes `cone`.
 */
polycut_code polycut_cone_add_linear(struct polycut_cone *cone,
                                     int32_t count,
                                     const int32_t *columns,
                                     const double *values,
                                     double constant);

/**
 * Adds `weight` times the square of an expression to the left side. Fails on a negative column or weight, or
 * a number that is not finite. Changes `cone`.
 */
polycut_code polycut_cone_add_square(struct polycut_cone *cone,
                                     double weight,
                                     int32_t count,
                                     const int32_t *columns,
                                     const double *values,
                                     double constant);

/**
 * Adds x'Qx to the left side, for `count` columns and a symmetric Q of count * count entries. Fails on a negative
 * column, or a Q that is not finite, symmetric and positive semidefinite; the message then has its least
 * eigenvalue. Negative eigenvalues that rounding the entries explains are raised to zero. Changes `cone`.
 */
polycut_code polycut_cone_add_quadratic(struct polycut_cone *cone,
                                        int32_t count,
                                        const int32_t *columns,
                                        const double *matrix);

/**
 * Puts t^exponent in the place of sqrt(t), so that the left side starts with its square. With 0.25, a rotated cone
 * is the constraint of a Sharpe ratio, sqrt(t) <= kappa w z. Fails unless 0 < exponent <= 1. Changes `cone`.
 */
polycut_code polycut_cone_set_power(struct polycut_cone *cone, double exponent);

/**
 * Puts a function of t in the place of sqrt(t). For all t >= 0 it must be concave, nondecreasing and not negative.
 * `user` may be NULL. It must outlive every model and handler that the cone enters, and the callback runs on every
 * thread that works on them. Fails if `callback` is NULL. Changes `cone`.
 */
polycut_code polycut_cone_set_concave(struct polycut_cone *cone, polycut_curve_callback callback, void *user);

/**
 * Puts a function of `count` binary columns in the place of sqrt(t); the cone can then have no linear part. Its values
 * must not be negative. If `submodular` is 1, its cuts are its convex hull. If it is 0, they exclude one binary point
 * each, and polycut_handler_lift takes stronger ones. The callback and `user` are as for polycut_cone_set_concave.
 * Fails on a negative column or if `callback` is NULL. Changes `cone`.
 */
polycut_code polycut_cone_set_function(struct polycut_cone *cone,
                                       int32_t count,
                                       const int32_t *columns,
                                       int32_t submodular,
                                       polycut_set_callback callback,
                                       void *user);

/**
 * Makes an empty model. The caller frees it with polycut_model_free. Thread safe.
 */
polycut_code polycut_model_new(struct polycut_model **model);

/**
 * Makes a model from a CBF, LP, MPS or NL file, plain or gzipped. The caller frees it. Fails with POLYCUT_ERROR_IO,
 * _FORMAT, or _UNSUPPORTED for what linear rows and cones cannot state. Thread safe.
 */
polycut_code polycut_model_read(const char *path, struct polycut_model **model);

/**
 * Gets the number of variables that the model's file names: 0 for CBF, or without a file. They are the first columns,
 * and any others are auxiliary or were added later. Reads `model`.
 */
polycut_code polycut_model_name_count(const struct polycut_model *model,
                                      int32_t *count);

/**
 * Gets the name of a column, in UTF-8. `*name` lives as long as the model. Fails unless `column` is below
 * polycut_model_name_count. Reads `model`.
 */
polycut_code polycut_model_name(const struct polycut_model *model, int32_t column, const char **name);

/**
 * Copies a model. The caller frees the copy. Reads `model`.
 */
polycut_code polycut_model_clone(const struct polycut_model *model, struct polycut_model **copy);

/**
 * Frees a model; NULL is allowed. Its handlers and results live on. Fails only if it is busy, and then frees
 * nothing.
 */
polycut_code polycut_model_free(struct polycut_model *model);

/**
 * Appends `count` columns, all or none. `integer` holds 0 or 1; it and `cost` may be NULL for all zeros.
 * Fails on an infinite cost, or a bound that is infinite on the wrong side. Changes `model`.
 */
polycut_code polycut_model_add_columns(struct polycut_model *model,
                                       int32_t count,
                                       const double *cost,
                                       const double *lower,
                                       const double *upper,
                                       const int32_t *integer);

/**
 * Appends `count` rows, all or none. Row i is lower[i] <= sum of values[k] x[columns[k]] <= upper[i], over
 * starts[i] <= k < starts[i + 1], so `starts` has count + 1 entries. Fails if `starts` decreases, a column
 * does not exist, a value is not finite, or a side is infinite on the wrong side. Changes `model`.
 */
polycut_code polycut_model_add_rows(struct polycut_model *model,
                                    int32_t count,
                                    const int32_t *starts,
                                    const int32_t *columns,
                                    const double *values,
                                    const double *lower,
                                    const double *upper);

/**
 * Adds a copy of a cone, which stays the caller's. Fails if a column does not exist, or if t holds a column
 * that is not binary or is negative at a binary point. Changes `model`, reads `cone`.
 */
polycut_code polycut_model_add_cone(struct polycut_model *model, const struct polycut_cone *cone);

/**
 * Adds the cone sqrt(constant + sum of weights[i] x[columns[i]]^2) <= x[head], over `count` columns of any
 * kind; a binary is its own square. Fails if a column does not exist, or a number is negative or not finite.
 * Changes `model`.
 */
polycut_code polycut_model_add_plain_cone(struct polycut_model *model,
                                          int32_t count,
                                          const int32_t *columns,
                                          const double *weights,
                                          double constant,
                                          int32_t head);

/**
 * Sets the objective's sense, POLYCUT_MINIMIZE or POLYCUT_MAXIMIZE, and its constant. Fails on another sense
 * or a constant that is not finite. Changes `model`.
 */
polycut_code polycut_model_set_objective(struct polycut_model *model, int32_t sense, double constant);

/**
 * Gets the objective's sense and constant. Either output may be NULL. Reads `model`.
 */
polycut_code polycut_model_objective(const struct polycut_model *model, int32_t *sense, double *constant);

/**
 * Gets the numbers of columns, linear rows and cones. Any output may be NULL. Reads `model`.
 */
polycut_code polycut_model_size(const struct polycut_model *model, int32_t *columns, int32_t *rows, int32_t *cones);

/**
 * Copies the columns into the caller's arrays of `count` entries, any of which may be NULL. Fails unless
 * `count` is the number of columns. Reads `model`.
 */
polycut_code polycut_model_columns(const struct polycut_model *model,
                                   int32_t count,
                                   double *cost,
                                   double *lower,
                                   double *upper,
                                   int32_t *integer);

/**
 * Replaces the content of the caller's batch by the linear rows. Reads `model`, changes `rows`.
 */
polycut_code polycut_model_rows(const struct polycut_model *model, struct polycut_rows *rows);

/**
 * Sets `feasible` to whether a point satisfies all bounds, integrality, rows and cones, to 1e-6 relative to
 * their terms. Fails unless the point has one finite entry for each column. Reads `model`.
 */
polycut_code polycut_model_is_feasible(const struct polycut_model *model,
                                       int32_t count,
                                       const double *point,
                                       int32_t *feasible);

/**
 * Writes what polycut finds in the model as JSON text into the caller's buffer. "cones" has an object for
 * each cone, with "rotated", "binaries", "squares", "amounts", "hulls", "side_constraints" (each with "kind", "rows" and
 * "binaries") and "reason": why it gets no polymatroid cuts, or null. "rounding" says that a slightly indefinite matrix
 * was made semidefinite, or is null. Later versions may add keys. Fails if the buffer is too small. Reads `model`.
 */
polycut_code polycut_model_inspect(const struct polycut_model *model,
                                   int32_t capacity,
                                   char *buffer,
                                   int32_t *length);

/**
 * Writes how polycut's own search would treat the model as JSON text into the caller's buffer. "relaxation" is what would
 * bound its nodes: "blocks", "qp" or "lp". "reasons" says why each faster one is not taken, and names the row or column.
 * "blocks", "states" and "long_rows" count the blocks with an integer, their states, and the rows and long squares that
 * join them. Later versions may add keys. Fails if the buffer is too small. Reads `model`.
 */
polycut_code polycut_model_inspect_search(const struct polycut_model *model,
                                          int32_t capacity,
                                          char *buffer,
                                          int32_t *length);

/**
 * Adds the cones that `count` quadratic rows state. Row i is lower[i] <= sum of values[k] x[first[k]] x[second[k]]
 * <= upper[i], over starts[i] <= k < starts[i + 1]; a term is linear if second[k] is -1. Bounds and linear rows tell
 * the sign of a head and define auxiliary columns, so add them first. The model may also gain rows and columns, after
 * those that it has.
 *
 * held[i] becomes a POLYCUT_HELD_*, and unless all rows are held fully, the model is a relaxation of the caller's.
 * reasons[i] becomes static text that says why a row is not, or NULL. The arrays are the caller's; `reasons` may be
 * NULL. Fails as polycut_model_add_rows does. Changes `model`.
 */
polycut_code polycut_model_add_quadratic_rows(struct polycut_model *model,
                                              int32_t count,
                                              const int32_t *starts,
                                              const int32_t *first,
                                              const int32_t *second,
                                              const double *values,
                                              const double *lower,
                                              const double *upper,
                                              int32_t *held,
                                              const char **reasons);

/**
 * Adds the sum of values[k] x[first[k]] x[second[k]] over `count` entries to the objective; repeated pairs add up. Set
 * the objective's sense first. The model gains a column for the sum and maybe others, after those that it has. Fails,
 * and adds nothing, if a column does not exist or a number is not finite, and with POLYCUT_ERROR_UNSUPPORTED if the sum
 * is not convex, or in a maximisation not concave. Changes `model`.
 */
polycut_code polycut_model_add_quadratic_objective(struct polycut_model *model,
                                                   int32_t count,
                                                   const int32_t *first,
                                                   const int32_t *second,
                                                   const double *values);

/**
 * Adds ||A x - b||^2 to a minimisation, or subtracts it from a maximisation; set the objective's sense first. x is the
 * `count` given columns, `matrix` is A with `rows` times `count` entries, row by row, and `targets` is b. The model keeps
 * one copy of A, and gains a column for the sum, after those that it has. Fails, and adds nothing, if a column does not
 * exist or a number is not finite. Changes `model`.
 */
polycut_code polycut_model_add_least_squares(struct polycut_model *model,
                                             int32_t count,
                                             const int32_t *columns,
                                             int32_t rows,
                                             const double *matrix,
                                             const double *targets);

/**
 * Makes an empty batch. The caller frees it with polycut_rows_free. Thread safe.
 */
polycut_code polycut_rows_new(struct polycut_rows **rows);

/**
 * Frees a batch; NULL is allowed. Fails only if it is busy, and then frees nothing.
 */
polycut_code polycut_rows_free(struct polycut_rows *rows);

/**
 * Lends out the rows in the layout of polycut_model_add_rows, with starts[0] = 0 and no column twice in a
 * row. The batch owns the arrays, which are valid until it is filled again or freed. Any output may be NULL.
 * Reads `rows`.
 */
polycut_code polycut_rows_get(const struct polycut_rows *rows,
                              int32_t *count,
                              const int32_t **starts,
                              const int32_t **columns,
                              const double **values,
                              const double **lower,
                              const double **upper);

/**
 * Gets a row's POLYCUT_ROW_* flags and its family as static text, such as "polymatroid". Either output may be
 * NULL. Fails if there is no such row. Reads `rows`.
 */
polycut_code polycut_rows_origin(const struct polycut_rows *rows,
                                 int32_t index,
                                 uint32_t *flags,
                                 const char **family);

/**
 * Makes a handler from copies of a model and of options, which may be NULL for the defaults. `capabilities`
 * is a union of POLYCUT_HOST_* flags; with 0, all cuts are global and in the model's own columns. Cuts need
 * only the columns and the cones; rows make them stronger. The caller frees it with polycut_handler_free.
 * Fails on an unknown flag, on selectors without extra columns, or if an option needs HiGHS and it is not built in.
 * Reads `model` and `options`.
 */
polycut_code polycut_handler_new(const struct polycut_model *model,
                                 const struct polycut_options *options,
                                 uint32_t capabilities,
                                 struct polycut_handler **handler);

/**
 * Copies a handler with all that it has learnt and counted. The caller frees the copy. Reads `handler`.
 */
polycut_code polycut_handler_clone(const struct polycut_handler *handler, struct polycut_handler **copy);

/**
 * Frees a handler; NULL is allowed. Its clones live on. Fails only if it is busy, and then frees nothing.
 */
polycut_code polycut_handler_free(struct polycut_handler *handler);

/**
 * Gets the number of extra columns, which is 0 without POLYCUT_HOST_EXTRA_COLUMNS. Reads `handler`.
 */
polycut_code polycut_handler_extra_column_count(const struct polycut_handler *handler, int32_t *count);

/**
 * Copies the bounds of the extra columns into the caller's arrays of `count` entries, either of which may be
 * NULL. The host appends these columns to the model's; they cost nothing, and are continuous except for
 * selectors. Fails unless `count` is their number. Reads `handler`.
 */
polycut_code polycut_handler_extra_columns(const struct polycut_handler *handler,
                                           int32_t count,
                                           double *lower,
                                           double *upper);

/**
 * Writes to the caller's array of `count` entries whether each extra column is integer. Only the selectors of
 * POLYCUT_HOST_SELECTORS are. Fails unless `count` is the number of extra columns. Reads `handler`.
 */
polycut_code polycut_handler_extra_integers(const struct polycut_handler *handler, int32_t count, int32_t *integer);

/**
 * Cuts the range of each root that has selectors into finer pieces around a point, with or without the extra columns,
 * so that the secants are exact there and close nearby. Sets `refined` to the number of such roots; one is left alone if
 * a piece already ends at the point or very near. The extra columns and rows grow at their ends, and the host adds
 * what is new. Earlier cuts stay valid, and polycut_handler_complete gives an earlier solution its new columns. Fails
 * without POLYCUT_HOST_SELECTORS, on a wrong `count`, or on an entry that is not finite. Changes `handler`.
 */
polycut_code polycut_handler_refine_ranges(struct polycut_handler *handler,
                                           int32_t count,
                                           const double *point,
                                           int32_t *refined);

/**
 * Replaces the content of the caller's batch by the rows that the host adds before it starts, and never
 * removes. Reads `handler`, changes `rows`.
 */
polycut_code polycut_handler_extra_rows(const struct polycut_handler *handler, struct polycut_rows *rows);

/**
 * Lists the continuous columns that polycut_handler_branch may propose. Tighter bounds on them give stronger cuts,
 * so they are worth fixing by reduced costs. Sets `count` to their number, and writes the first `capacity` of them
 * to the caller's array. Reads `handler`.
 */
polycut_code polycut_handler_range_columns(const struct polycut_handler *handler,
                                           int32_t capacity,
                                           int32_t *columns,
                                           int32_t *count);

/**
 * Gives each of `count` clones of one handler the gains that the others have recorded since they last shared them.
 * Pass the same clones in the same order each time. Fails if they differ in their number of columns, and with
 * POLYCUT_ERROR_BUSY if one comes twice. Changes them all.
 */
polycut_code polycut_handler_share_gains(int32_t count, struct polycut_handler *const *handlers);

/**
 * Gets a statistic, such as "cuts.polymatroid.found". Fails if there is none of that name. Reads `handler`.
 */
polycut_code polycut_handler_statistic(const struct polycut_handler *handler, const char *name, double *value);

/**
 * Gets the statistic at `index`, from 0 on. `*name` is static text, or NULL past the last. `value` may be
 * NULL. Fails on a negative index. Reads `handler`.
 */
polycut_code polycut_handler_statistic_at(const struct polycut_handler *handler,
                                          int32_t index,
                                          const char **name,
                                          double *value);

/**
 * Replaces the content of the caller's batch by rows that the node's point violates. An integral point that
 * fails polycut_handler_check gets one, unless no numerically safe row cuts it off. Fails on a wrong `count`
 * or NaN. Changes `handler` and `cuts`.
 */
polycut_code polycut_handler_separate(struct polycut_handler *handler,
                                      int32_t count,
                                      const double *point,
                                      const double *lower,
                                      const double *upper,
                                      int32_t depth,
                                      struct polycut_rows *cuts);

/**
 * As polycut_handler_separate, but hands each cut to `callback`, with `user`, which may be NULL. If the
 * callback stops it, it fails with POLYCUT_ERROR_CALLBACK; the handler then is as after a whole separation.
 * Changes `handler`.
 */
polycut_code polycut_handler_separate_each(struct polycut_handler *handler,
                                           int32_t count,
                                           const double *point,
                                           const double *lower,
                                           const double *upper,
                                           int32_t depth,
                                           polycut_cut_callback callback,
                                           void *user);

/**
 * Tightens a node's bounds in the caller's arrays, keeping every solution whose objective is at least as good
 * as `*cutoff`, or every solution if `cutoff` is NULL. If the node has none, `feasible` becomes 0 and the
 * bounds stay. Fails on a wrong `count` or NaN. Changes `handler`.
 */
polycut_code polycut_handler_propagate(struct polycut_handler *handler,
                                       int32_t count,
                                       double *lower,
                                       double *upper,
                                       const double *cutoff,
                                       int32_t *feasible);

/**
 * Bounds a node by convex QPs or by the dual of the model's blocks, without an LP: no solution within the bounds is
 * better than `bound`, which is infinitely bad if there is none. The bounds of integers are tightened in the caller's
 * arrays, keeping every solution that is better than `*cutoff`, or every solution if `cutoff` is NULL. The content of
 * `row` is replaced by one local row that those solutions satisfy and that gives an LP the same bound, or by none if
 * `bound` reaches the cutoff.
 * `found` becomes 0, and `bound` is not set, if the model has many cones, or a cone that is neither
 * ordinary nor has a constant factor, or if the solver gives no bound. Fails on a wrong `count` or NaN. Changes `handler`
 * and `row`.
 */
polycut_code polycut_handler_node_bound(struct polycut_handler *handler,
                                        int32_t count,
                                        double *lower,
                                        double *upper,
                                        const double *cutoff,
                                        struct polycut_rows *row,
                                        double *bound,
                                        int32_t *found);

/**
 * Proposes up to `capacity` branchings that cut the node's point off, best first, and sets `proposed` to
 * their number; it is 0 if the point is integral. In proposal i, column columns[i] gets the upper bound
 * below[i] in the lower child, and the lower bound above[i] in the upper child. reliable[i] is 0 until gains
 * were recorded for the column; a host that can look ahead should try those. gains[2i] and gains[2i + 1] say by
 * how much the bound is expected to improve in the lower and the upper child. Keep amounts[2i] and amounts[2i + 1]
 * for polycut_handler_record_gain. The arrays are the caller's; `reliable`, `gains` and `amounts` may be NULL.
 * Fails on a wrong `count` or NaN. Changes `handler`.
 */
polycut_code polycut_handler_branch(struct polycut_handler *handler,
                                    int32_t count,
                                    const double *point,
                                    const double *lower,
                                    const double *upper,
                                    int32_t depth,
                                    int32_t capacity,
                                    int32_t *columns,
                                    double *below,
                                    double *above,
                                    int32_t *reliable,
                                    double *gains,
                                    double *amounts,
                                    int32_t *proposed);

/**
 * Reports by how much the bound improved in the lower (0) or upper (1) child of a proposal, to rank later
 * ones. `column`, `below`, `above` and the two `amounts` are as proposed, at any earlier time, by this handler
 * or a clone. Fails if they cannot have been, or `gain` is not finite. Changes `handler`.
 */
polycut_code polycut_handler_record_gain(struct polycut_handler *handler,
                                         int32_t column,
                                         double below,
                                         double above,
                                         const double *amounts,
                                         int32_t child,
                                         double gain);

/**
 * Sets `feasible` to whether a point, with or without the extra columns, satisfies the cones as written.
 * Fails on a wrong `count` or an entry that is not finite. Reads `handler`.
 */
polycut_code polycut_handler_check(const struct polycut_handler *handler,
                                   int32_t count,
                                   const double *point,
                                   int32_t *feasible);

/**
 * Rounds the integers of a point, with or without the extra columns, finds the best continuous values, and
 * sets `completion` to a POLYCUT_COMPLETION_*. A solution goes to the caller's array, which has the extra
 * columns and may be `point`. Fails on a wrong count or an entry that is not finite. Changes `handler`.
 */
polycut_code polycut_handler_complete(struct polycut_handler *handler,
                                      int32_t count,
                                      const double *point,
                                      int32_t solution_count,
                                      double *solution,
                                      int32_t *completion);

/**
 * Looks near a node's point for a solution that is better than `*cutoff`, or for any if `cutoff` is NULL, and
 * sets `found`. A solution goes to the caller's array of `count` entries, which may be `point`; it need not
 * lie within the node's bounds. Fails on a wrong `count` or NaN. Changes `handler`.
 */
polycut_code polycut_handler_improve(struct polycut_handler *handler,
                                     int32_t count,
                                     const double *point,
                                     const double *lower,
                                     const double *upper,
                                     int32_t depth,
                                     const double *cutoff,
                                     double *solution,
                                     int32_t *found);

/**
 * Starts a node below the root, for polycut_handler_advise. `column` is the one that was branched on, or -1 if it is
 * not known, and `stalls` comes from the last advice at the parent. Fails on NaN, a column that does not exist, or
 * negative `stalls`. Changes `handler`.
 */
polycut_code polycut_handler_enter_node(struct polycut_handler *handler,
                                        double parent_bound,
                                        int32_t column,
                                        int32_t stalls);

/**
 * Says what to do after an LP of the current node; call it once for each. `bound` is the LP's value, `cutoff` is NULL
 * without an incumbent, and `iterations` counts the simplex iterations of the whole solve. Sets `advice` to
 * POLYCUT_ADVICE_* flags, and `stalls`, which may be NULL, to the number for the node's children. A host that cannot
 * pass cuts on to the children should add one round at each node, whatever the advice. Fails on a wrong `count` or
 * NaN. Changes `handler`.
 */
polycut_code polycut_handler_advise(struct polycut_handler *handler,
                                    int32_t count,
                                    const double *point,
                                    int32_t depth,
                                    double bound,
                                    const double *cutoff,
                                    double iterations,
                                    uint32_t *advice,
                                    int32_t *stalls);

/**
 * Decides a node whose LP has an integral point and this bound, once the point was completed and cuts no longer help.
 * `incumbent` is the best solution's value, or NULL. Sets `settlement` to a POLYCUT_SETTLEMENT_*. Fails on a wrong
 * `count` or NaN. Reads `handler`.
 */
polycut_code polycut_handler_settle(const struct polycut_handler *handler,
                                    int32_t count,
                                    const double *point,
                                    double bound,
                                    const double *incumbent,
                                    int32_t *settlement);

/**
 * Scales each cut of the batch up, by a power of two, until an LP with this feasibility tolerance sees that the point
 * violates it. A cut that would need a factor above `max_scale` is removed. Fails on a wrong `count`, NaN, a tolerance
 * that is not positive, or a `max_scale` below 1. Reads `handler`, changes `cuts`.
 */
polycut_code polycut_handler_scale_cuts(const struct polycut_handler *handler,
                                        int32_t count,
                                        const double *point,
                                        double tolerance,
                                        double max_scale,
                                        struct polycut_rows *cuts);

/**
 * Strengthens the cuts of the model's cone with this index by the caller's own bound. `user` may be NULL, and must
 * outlive the handler and its later clones. Fails if the cone does not exist or `callback` is NULL. Changes `handler`.
 */
polycut_code polycut_handler_add_prefix_bound(struct polycut_handler *handler,
                                              int32_t cone,
                                              polycut_prefix_callback callback,
                                              void *user);

/**
 * Lifts the caller's inequality constant + sum of values[i] x[columns[i]] <= s, over `terms` terms, to the whole cone
 * with this index; s is sqrt(t) or what replaces it. `cuts` gets the row if the point violates it, and is emptied
 * otherwise. The inequality must hold for every solution, as the row then does. Fails if the cone or a column does not
 * exist, on a wrong `count`, or on NaN. Changes `handler` and `cuts`.
 */
polycut_code polycut_handler_lift(struct polycut_handler *handler,
                                  int32_t cone,
                                  int32_t terms,
                                  const int32_t *columns,
                                  const double *values,
                                  double constant,
                                  int32_t count,
                                  const double *point,
                                  struct polycut_rows *cuts);

/**
 * For a host with cones of its own: gets the most violated conic cut of the model's cone with this index,
 * (|inner| + linear)^2 + |outer|^2 <= w z, where |.| is the Euclidean norm. With a new column r it is the cones
 * |inner| <= r and (r + linear)^2 + |outer|^2 <= w z, and it is globally valid.
 *
 * Each row of `expressions` is one affine expression, whose constant stands as both of its sides: w, z, linear, then
 * `inner_count` inner ones, then the outer ones. The batch is empty if the point violates no cut. Fails if the cone
 * does not exist, on a wrong `count`, or on NaN. Changes `handler` and `expressions`.
 */
polycut_code polycut_handler_conic_cut(struct polycut_handler *handler,
                                       int32_t cone,
                                       int32_t count,
                                       const double *point,
                                       struct polycut_rows *expressions,
                                       int32_t *inner_count);

/**
 * For an LP host: takes the most violated conic cut of each cone into the formulation, and sets `added` to their
 * number. The extra columns and rows grow at their ends; the host adds what is new, and separation then finds the
 * tangents. Fails without POLYCUT_HOST_EXTRA_COLUMNS, on a wrong `count`, or on NaN. Changes `handler`.
 */
polycut_code polycut_handler_add_conic_cuts(struct polycut_handler *handler,
                                            int32_t count,
                                            const double *point,
                                            int32_t *added);

/**
 * Solves a model by branch-and-cut on the bundled HiGHS. `options` may be NULL for the defaults. The caller
 * frees the result with polycut_result_free. Infeasibility and limits are results, not errors. Fails with
 * POLYCUT_ERROR_NOT_BUILT_IN, _CALLBACK, or _BUSY if a solve's callback calls it. Reads `model` and `options`.
 */
polycut_code polycut_model_solve(const struct polycut_model *model,
                                 const struct polycut_options *options,
                                 struct polycut_result **result);

/**
 * Frees a result; NULL is allowed. Fails only if it is busy, and then frees nothing.
 */
polycut_code polycut_result_free(struct polycut_result *result);

/**
 * Gets why the solve stopped, as a POLYCUT_STATUS_* and as static text such as "time_limit". Either output
 * may be NULL. Reads `result`.
 */
polycut_code polycut_result_status(const struct polycut_result *result, int32_t *status, const char **name);

/**
 * Gets the value of the best solution, the bound that no solution passes, and the bound after the root's cuts.
 * Each is NaN where there is none. Any output may be NULL. Reads `result`.
 */
polycut_code polycut_result_values(const struct polycut_result *result,
                                   double *objective,
                                   double *bound,
                                   double *root_bound);

/**
 * Gets the nodes and the wall time of the solve. Either output may be NULL. Reads `result`.
 */
polycut_code polycut_result_effort(const struct polycut_result *result, int64_t *nodes, double *seconds);

/**
 * Lends out the best solution, with one value for each column of the model; 0 and NULL if there is none. The
 * result owns the array. Either output may be NULL. Reads `result`.
 */
polycut_code polycut_result_solution(const struct polycut_result *result, int32_t *count, const double **values);

/**
 * As polycut_result_solution, for the solutions that the option "solutions" asks for: the best has the `rank` 0. Past the
 * last it gives 0 and NULL. Fails on a negative rank. Reads `result`.
 */
polycut_code polycut_result_solution_at(const struct polycut_result *result,
                                        int32_t rank,
                                        int32_t *count,
                                        const double **values);

/**
 * As polycut_handler_statistic, for a whole solve. Reads `result`.
 */
polycut_code polycut_result_statistic(const struct polycut_result *result, const char *name, double *value);

/**
 * As polycut_handler_statistic_at, for a whole solve. Reads `result`.
 */
polycut_code polycut_result_statistic_at(const struct polycut_result *result,
                                         int32_t index,
                                         const char **name,
                                         double *value);

/**
 * Searches a node with polycut's own tree, under `options` as polycut_model_solve does. If the handler's model is a
 * relaxation of the host's problem, the result's bound holds for the host too. Its solution has the extra columns.
 *
 * `lower` and `upper` may both be NULL for the whole model. Otherwise they are tightened afterwards, keeping every
 * solution that is better than the cutoff and than those that were accepted; the search itself ignores the bounds of
 * the extra columns. With `cutoff`, it looks only for solutions that are better by more than the gap, and ends as
 * POLYCUT_STATUS_INFEASIBLE if there is none. It ends as POLYCUT_STATUS_NODE_LIMIT after about the work of `*budget`
 * simplex iterations or, if `budget` is NULL, once its gap no longer closes fast. `accept` gets each better solution,
 * and may be NULL if the handler knows all constraints.
 *
 * The caller frees the result with polycut_result_free. Fails on a wrong `count`, NaN or a negative budget, and as
 * polycut_model_solve does. Reads `options`, changes `handler`.
 */
polycut_code polycut_handler_search(struct polycut_handler *handler,
                                    const struct polycut_options *options,
                                    int32_t count,
                                    double *lower,
                                    double *upper,
                                    const double *cutoff,
                                    const double *budget,
                                    polycut_solution_callback accept,
                                    void *user,
                                    struct polycut_result **result);

/**
 * Sets the costs of `count` columns, all or none. Fails if a column does not exist or a cost is not finite. Changes `model`.
 */
polycut_code polycut_model_set_costs(struct polycut_model *model,
                                     int32_t count,
                                     const int32_t *columns,
                                     const double *cost);

/**
 * Sets the bounds of `count` columns, all or none. Fails if a column does not exist, a bound is infinite on the wrong
 * side, or a cone's t would no longer be of binaries and at least 0. Nor may a bound become looser than it was when the
 * model took a quadratic row, or a file's nonlinear or logical constraint; for a convex quadratic objective that holds
 * only of integers. Changes `model`.
 */
polycut_code polycut_model_set_bounds(struct polycut_model *model,
                                      int32_t count,
                                      const int32_t *columns,
                                      const double *lower,
                                      const double *upper);

/**
 * Sets the sides of `count` rows, all or none. Fails as polycut_model_set_bounds does. Changes `model`.
 */
polycut_code polycut_model_set_sides(struct polycut_model *model,
                                     int32_t count,
                                     const int32_t *rows,
                                     const double *lower,
                                     const double *upper);

/**
 * Removes `count` rows, all or none; the later ones move up. Fails if a row does not exist or may not be loosened.
 * Changes `model`.
 */
polycut_code polycut_model_remove_rows(struct polycut_model *model, int32_t count, const int32_t *rows);

/**
 * Writes for each row by how much the best objective changes with a unit of its active side, where the integers are fixed
 * as in a solution of `count` values. `duals` is the caller's, with an entry for each row. Fails unless that is a solution,
 * and with POLYCUT_ERROR_UNSUPPORTED if no multipliers are found. Reads `model`.
 */
polycut_code polycut_model_duals(const struct polycut_model *model,
                                 int32_t count,
                                 const double *solution,
                                 double *duals);

/**
 * Makes a solver that knows nothing yet. The caller frees it with polycut_solver_free. Thread safe.
 */
polycut_code polycut_solver_new(struct polycut_solver **solver);

/**
 * Frees a solver; NULL is allowed. Fails only if it is busy, and then frees nothing.
 */
polycut_code polycut_solver_free(struct polycut_solver *solver);

/**
 * As polycut_model_solve, and faster where the model is like the solver's last ones. It may be any model. Changes `solver`,
 * reads `model` and `options`.
 */
polycut_code polycut_solver_solve(struct polycut_solver *solver,
                                  const struct polycut_model *model,
                                  const struct polycut_options *options,
                                  struct polycut_result **result);

/**
 * Writes a model as LP, MPS or CBF, by the suffix of `path`, and gzipped if ".gz" follows that. Names that the format
 * does not allow are changed. Fails on another suffix, with POLYCUT_ERROR_IO, or with _UNSUPPORTED for what the format
 * cannot state; a file that exists stays as it is then. Reads `model`.
 */
polycut_code polycut_model_write(const struct polycut_model *model,
                                 const char *path);

/**
 * Finds a small set of rows, cones and bounds that no point satisfies, given integrality and that binaries are 0 or 1.
 * `found` is set to 0 if the model has a solution, and else to 1. `minimal` is set to 1 if each member is known to be
 * needed, which a limit or an interrupt leaves open. The caller's arrays get 1 for a member and 0 for the rest: `rows`
 * has an entry for each row, `cones` for each cone, and `lower` and `upper` for each column. All but `model` and `found`
 * may be NULL. Fails as polycut_model_solve does, and with POLYCUT_ERROR_UNSUPPORTED if it ends before it can tell
 * whether there is a solution. Reads `model` and `options`.
 */
polycut_code polycut_model_conflict(const struct polycut_model *model,
                                    const struct polycut_options *options,
                                    int32_t *found,
                                    int32_t *minimal,
                                    int32_t *rows,
                                    int32_t *cones,
                                    int32_t *lower,
                                    int32_t *upper);

/**
 * Writes the name of the file's constraint that a row came from into the caller's buffer, in UTF-8, or "" if there is
 * none. Several rows and cones may share one. Fails if the row does not exist or the buffer is too small. Reads `model`.
 */
polycut_code polycut_model_row_name(const struct polycut_model *model,
                                    int32_t row,
                                    int32_t capacity,
                                    char *buffer,
                                    int32_t *length);

/**
 * As polycut_model_row_name, for a cone.
 */
polycut_code polycut_model_cone_name(const struct polycut_model *model,
                                     int32_t cone,
                                     int32_t capacity,
                                     char *buffer,
                                     int32_t *length);

/**
 * Makes a hand-over from a copy of a model, with a gap of 0 and no limits, and starts its clock. The caller frees it
 * with polycut_handover_free. Reads `model`.
 */
polycut_code polycut_handover_new(const struct polycut_model *model,
                                  struct polycut_handover **handover);

/**
 * Frees a hand-over; NULL is allowed. Fails only if it is busy, and then frees nothing.
 */
polycut_code polycut_handover_free(struct polycut_handover *handover);

/**
 * Gives a fact about the host, such as its "time_limit". Fails on an unknown name, NaN, or a negative number that is
 * not an "incumbent". Changes `handover`.
 */
polycut_code polycut_handover_tell(struct polycut_handover *handover,
                                   const char *name,
                                   double value);

/**
 * Gets a number, such as "time_left", or 1 or 0 for a question such as "within_gap". `value` is that of the host's
 * point in question; it is NaN or infinite if there is none. Fails on an unknown name. Reads `handover`.
 */
polycut_code polycut_handover_ask(const struct polycut_handover *handover,
                                  const char *name,
                                  double value,
                                  double *answer);

/**
 * Runs polycut's own search under the host's gap and limits, and records its result, which the caller frees. That is
 * NULL if `options` have search=off or HiGHS is not built in. `options` may be NULL. Fails once a solution is recorded,
 * and as polycut_model_solve does. Reads `options`, changes `handover`.
 */
polycut_code polycut_handover_search(struct polycut_handover *handover,
                                     const struct polycut_options *options,
                                     struct polycut_result **result);

/**
 * Records what a later stage found: a solution in the model's columns, or NULL; a bound, or NaN; and
 * whether it `proved` its result, as 0 or 1. Sets `kept`, which may be NULL, to whether that solution is now the best.
 * Fails on a wrong `count` or an entry that is not finite. Changes `handover`.
 */
polycut_code polycut_handover_record(struct polycut_handover *handover,
                                     int32_t count,
                                     const double *solution,
                                     double bound,
                                     int32_t proved,
                                     int32_t *kept);

/**
 * Adds polycut's constraint handler to a SCIP, which owns it from then on. Call it before the problem is transformed;
 * a second call does nothing. The handler finds cones among the nonlinear constraints by itself.
 *
 * SCIP's functions are taken from the SCIP in this process, which on Linux may be linked statically. Fails with
 * POLYCUT_ERROR_UNSUPPORTED if there is not exactly one, or if it is not SCIP 9 or 10. Changes `scip`.
 */
polycut_code polycut_scip_include(struct Scip *scip);

/**
 * As polycut_scip_include, with SCIP's functions from `resolver`, which is used only during this call. `user` may be
 * NULL. All SCIPs that polycut works with in one process must come from one library. Changes `scip`.
 */
polycut_code polycut_scip_include_with(struct Scip *scip,
                                       polycut_scip_resolver resolver,
                                       void *user);

/**
 * Makes a constraint from a copy of a cone whose column i is vars[i]. As with SCIP's own, the caller adds it with
 * SCIPaddCons and releases it with SCIPreleaseCons. Fails if the handler is not included, presolve has ended, or the
 * cone has a column of `count` or above or one in its linear part that is not binary. Changes `scip`, reads `cone`.
 */
polycut_code polycut_scip_create_cons(struct Scip *scip,
                                      const char *name,
                                      const struct polycut_cone *cone,
                                      int32_t count,
                                      struct SCIP_Var *const *vars,
                                      struct SCIP_Cons **cons);

/**
 * Gets a statistic of the handler since the problem was transformed: those of polycut_handler_statistic, "cones",
 * "solutions", "branchings", "copies.separations" and "undecided". Fails if the handler is not included or there is no such
 * statistic. Reads `scip`, on the thread that solves it or while none does.
 */
polycut_code polycut_scip_statistic(struct Scip *scip,
                                    const char *name,
                                    double *value);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* POLYCUT_H */
