/*
 * polycut for a program that has its model in HiGHS.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * This header is compiled into the program, and so calls the program's own HiGHS, never the one that polycut bundles.
 * Link both libraries. `highs` is what Highs_create returned or, in C++, the address of a Highs. The rules of polycut.h
 * hold, except that a failure's message is in the result. Names that start with polycut_detail or POLYCUT_DETAIL may
 * change in any release.
 */
#ifndef POLYCUT_HIGHS_H
#define POLYCUT_HIGHS_H

#include "detail/highs_model.h"
#include "detail/highs_solve.h"

/**
 * What came of a solve. Values are in the model's own sense and include its constant. A later release may add fields.
 */
typedef struct polycut_highs_result {
    /** Why the solve stopped, as a POLYCUT_STATUS_*; 0 after a failure. */
    int32_t status;
    /** The value of the best solution, or NaN if there is none. */
    double objective;
    /** No solution is better than this. NaN if nothing is known, or there is no solution. */
    double bound;
    /** The bound at the root of the last search, which is polycut's or HiGHS's. NaN if the solve ended before it. */
    double root_bound;
    /** The message of a failure, or "". It is valid as long as that of polycut_last_error is. */
    const char *error;
} polycut_highs_result;

/* Writes the outputs, and frees what the solve holds. */
static inline polycut_code polycut_detail_report(polycut_detail_solve *solve, double *solution,
                                                 polycut_highs_result *result) {
    const int failed = solve->failure.code != POLYCUT_OK;
    const double bound = fmin(solve->bound, solve->best);
    result->status = failed ? 0 : solve->status;
    result->objective = !failed && isfinite(solve->best) ? solve->sense * solve->best : NAN;
    result->bound = !failed && isfinite(bound) ? solve->sense * bound : NAN;
    result->root_bound = !failed && isfinite(solve->root_bound) ? solve->sense * solve->root_bound : NAN;
    result->error = failed ? solve->failure.message : "";
    if (solution && !isnan(result->objective))
        memcpy(solution, solve->incumbent, (size_t)solve->own_columns * sizeof(double));
    polycut_detail_finish(solve);
    return solve->failure.code;
}

/**
 * Solves the model in `highs` together with `count` cones, whose columns are those of `highs`. If the result has
 * an objective, the best solution is in the caller's array, which has an entry for each column and may be NULL. It is
 * also set in `highs`, where C++ finds it with getSolution. HiGHS cannot be told a status, so its status and its info are
 * unset afterwards, and C's Highs_getSolution fails.
 *
 * The work is done in a second instance of HiGHS, with the options of `highs` but not its callbacks, its files other than
 * log_file, or its objective_bound. So the model and the options of `highs` stay as they are. Its time_limit, mip_rel_gap
 * and mip_abs_gap hold for the whole solve, and its other limits for each MIP. `options` may be NULL for the defaults.
 * polycut's own search runs first, unless they have search=off.
 *
 * Every stage polls the interrupt callback of `options`. The start is theirs or else, in C++, the solution that is set in
 * `highs`. polycut's lines go to their log callback or else, if output_flag is on, where log_to_console and log_file say.
 *
 * Infeasibility and limits are results, not errors. Fails as polycut_model_add_cone does, and with
 * POLYCUT_ERROR_UNSUPPORTED on a quadratic objective, a semi-continuous or semi-integer column, or an unbounded LP.
 * Changes the solution of `highs`, reads `cones` and `options`.
 */
static inline polycut_code polycut_highs_solve(void *highs, int32_t count, polycut_cone *const *cones,
                                               const polycut_options *options, double *solution,
                                               polycut_highs_result *result) {
    polycut_detail_solve solve;
    polycut_detail_failure *failure = &solve.failure;
    polycut_model *model = NULL;
    if (!result) return POLYCUT_ERROR_ARGUMENT;
    polycut_detail_start(&solve);
    if (polycut_detail_require(failure, highs != NULL, "polycut_highs_solve: highs is NULL") &&
        polycut_detail_require(failure, count >= 0, "polycut_highs_solve: count is negative") &&
        polycut_detail_require(failure, count == 0 || cones, "polycut_highs_solve: cones is NULL") &&
        polycut_detail_ok(failure, polycut_model_new(&model)) &&
        polycut_detail_read_model(failure, highs, count, cones, model) &&
        polycut_detail_open_caller(failure, &solve.caller, highs, options) &&
        polycut_detail_take_highs_start(failure, &solve.caller, highs) && polycut_detail_run(&solve, highs, model) &&
        solve.own_columns > 0) {
        /* Without a solution, that of an earlier run must not pass for one. */
        polycut_detail_highs_ok(failure, isfinite(solve.best) ? Highs_setSolution(highs, solve.incumbent, NULL, NULL, NULL)
                                                              : Highs_clearSolver(highs));
    }
    polycut_model_free(model);
    return polycut_detail_report(&solve, solution, result);
}

/**
 * As polycut_highs_solve, for a model that is in polycut already, such as a file's. `highs` gives only its options. Reads
 * `highs`, `model` and `options`.
 */
static inline polycut_code polycut_highs_solve_model(const void *highs, const polycut_model *model,
                                                     const polycut_options *options, double *solution,
                                                     polycut_highs_result *result) {
    polycut_detail_solve solve;
    if (!result) return POLYCUT_ERROR_ARGUMENT;
    polycut_detail_start(&solve);
    if (polycut_detail_require(&solve.failure, highs != NULL, "polycut_highs_solve_model: highs is NULL") &&
        polycut_detail_open_caller(&solve.failure, &solve.caller, highs, options))
        polycut_detail_run(&solve, highs, model);
    return polycut_detail_report(&solve, solution, result);
}

#endif
