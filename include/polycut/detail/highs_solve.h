/* Part of polycut/highs.h: the solve. HiGHS has no callback for cuts, so a cut loop tightens its LP, and an outer
 * approximation then solves one MIP after another. Each is a relaxation. Its optimum is completed to a solution, cut off,
 * and has the ranges refined around it. */
#ifndef POLYCUT_DETAIL_HIGHS_SOLVE_H
#define POLYCUT_DETAIL_HIGHS_SOLVE_H

#include "highs_caller.h"

/* The most rounds of cuts at the root, and with the integers of a MIP's optimum fixed. */
enum { POLYCUT_DETAIL_ROOT_ROUNDS = 200, POLYCUT_DETAIL_FIXED_ROUNDS = 30 };
/* HiGHS's feasibility tolerance is at most this. It is below polycut's, so that an optimum that no cut moves is a
 * solution. At 1e-8, HiGHS's MIP solver was seen to give wrong bounds on rows with selectors. */
#define POLYCUT_DETAIL_TOLERANCE 1e-7
/* A cut is scaled up by at most this for HiGHS to see its violation. One that needs more would come back for ever. */
#define POLYCUT_DETAIL_MAX_SCALE 1024.0
/* A MIP gets this share of the caller's gaps, which leaves the rest to the error of the approximation. */
#define POLYCUT_DETAIL_GAP_SHARE 0.5
/* A root's cut with more slack than this is not passed on to the MIPs. */
#define POLYCUT_DETAIL_SLACK 1e-6

/* Values of the objective are multiplied by `sense`, so that less is better. */
typedef struct {
    polycut_detail_failure failure;
    polycut_detail_caller caller;
    const polycut_model *model;
    polycut_handover *handover;
    polycut_handler *handler;
    polycut_rows *batch;
    /* The second instance. It has `columns` columns, the model's and the extra ones, and `extra_rows` of the extra rows. */
    void *highs;
    int32_t own_columns, columns, extra_rows, sense, *integer;
    double constant, *cost, *lower, *upper;
    /* HiGHS's last point, the best solution, and room for another. */
    double *point, *incumbent, *candidate;
    /* The first two are the hand-over's. */
    double best, bound, root_bound;
    /* 0 until the solve has ended. */
    int32_t status;
} polycut_detail_solve;

static inline void polycut_detail_start(polycut_detail_solve *solve) {
    memset(solve, 0, sizeof *solve);
    solve->best = INFINITY;
    solve->bound = solve->root_bound = -INFINITY;
}

static inline void polycut_detail_finish(polycut_detail_solve *solve) {
    if (solve->highs) Highs_destroy(solve->highs);
    polycut_detail_close_caller(&solve->caller);
    polycut_handover_free(solve->handover);
    polycut_handler_free(solve->handler);
    polycut_rows_free(solve->batch);
    free(solve->integer);
    free(solve->cost);
    free(solve->lower);
    free(solve->upper);
    free(solve->point);
    free(solve->incumbent);
    free(solve->candidate);
}

/* From here on a step returns 0 if the solve has ended, by a failure or with a status. */
static inline int polycut_detail_end(polycut_detail_solve *solve, int32_t status) {
    solve->status = status;
    return 0;
}

#define POLYCUT_DETAIL_CALL(call) polycut_detail_ok(&solve->failure, call)
#define POLYCUT_DETAIL_HIGHS(call) polycut_detail_highs_ok(&solve->failure, call)

static inline int polycut_detail_is_uninterrupted(polycut_detail_solve *solve) {
    const int32_t answer = polycut_detail_poll(&solve->caller);
    if (answer < 0) return polycut_detail_fail(&solve->failure, POLYCUT_ERROR_CALLBACK, "the interrupt callback failed");
    return answer == 0 || polycut_detail_end(solve, POLYCUT_STATUS_INTERRUPTED);
}

/* HiGHS's own log shows the bounds of one MIP, and this line those of the whole solve. */
static inline int polycut_detail_log(polycut_detail_solve *solve, const char *moment) {
    char line[128];
    if (!solve->caller.log) return 1;
    snprintf(line, sizeof line, "polycut: %s: objective %.9g, bound %.9g", moment, solve->sense * solve->best,
             solve->sense * fmin(solve->bound, solve->best));
    return solve->caller.log(solve->caller.log_user, line) == 0 ||
           polycut_detail_fail(&solve->failure, POLYCUT_ERROR_CALLBACK, "the log callback failed");
}

static inline double polycut_detail_value(const polycut_detail_solve *solve, const double *point) {
    double sum = solve->constant;
    for (int32_t column = 0; column < solve->own_columns; column++) sum += solve->cost[column] * point[column];
    return solve->sense * sum;
}

/* Gives the hand-over a solution or NULL, and a bound or NaN in the model's own sense, and copies what is now the best. */
static inline int polycut_detail_record(polycut_detail_solve *solve, const double *solution, double bound) {
    const int32_t count = solve->own_columns;
    int32_t kept;
    double objective;
    if (!POLYCUT_DETAIL_CALL(polycut_handover_record(solve->handover, count, solution, bound, 0, &kept)) ||
        !POLYCUT_DETAIL_CALL(polycut_handover_ask(solve->handover, "objective", NAN, &objective)) ||
        !POLYCUT_DETAIL_CALL(polycut_handover_ask(solve->handover, "bound", NAN, &bound)))
        return 0;
    if (kept) memcpy(solve->incumbent, solution, (size_t)count * sizeof(double));
    solve->best = solve->sense * objective;
    solve->bound = solve->sense * bound;
    return 1;
}

static inline int polycut_detail_is_open(polycut_detail_solve *solve) {
    double is_closed;
    return POLYCUT_DETAIL_CALL(polycut_handover_ask(solve->handover, "within_gap", solve->sense * solve->best, &is_closed)) &&
           (is_closed == 0 || polycut_detail_end(solve, POLYCUT_STATUS_OPTIMAL));
}

/* Adds the rows of the batch from `*count` on to HiGHS, and sets `*count` to the batch's number of rows. */
static inline int polycut_detail_add_rows(polycut_detail_solve *solve, int32_t *count) {
    const int32_t first = *count, *starts, *columns;
    const double *values, *lower, *upper;
    if (!POLYCUT_DETAIL_CALL(polycut_rows_get(solve->batch, count, &starts, &columns, &values, &lower, &upper))) return 0;
    const int32_t added = *count - first, skipped = starts[first];
    int32_t *shifted = POLYCUT_DETAIL_RESIZE(int32_t, NULL, added);
    for (int32_t row = 0; row < added; row++) shifted[row] = starts[first + row] - skipped;
    const int ok = added == 0 || POLYCUT_DETAIL_HIGHS(Highs_addRows(solve->highs, added, lower + first, upper + first,
                                                                    starts[*count] - skipped, shifted, columns + skipped,
                                                                    values + skipped));
    free(shifted);
    return ok;
}

/* Gives HiGHS the columns and the extra rows that it does not have yet. */
static inline int polycut_detail_grow(polycut_detail_solve *solve) {
    const int32_t own = solve->own_columns, first = solve->columns;
    int32_t extra;
    if (!POLYCUT_DETAIL_CALL(polycut_handler_extra_column_count(solve->handler, &extra))) return 0;
    const int32_t count = solve->columns = own + extra;
    double **const arrays[] = {&solve->cost,  &solve->lower,     &solve->upper,
                               &solve->point, &solve->incumbent, &solve->candidate};
    for (size_t index = 0; index < sizeof arrays / sizeof *arrays; index++) {
        *arrays[index] = POLYCUT_DETAIL_RESIZE(double, *arrays[index], count);
        memset(*arrays[index] + first, 0, (size_t)(count - first) * sizeof(double));
    }
    int32_t *integer = solve->integer = POLYCUT_DETAIL_RESIZE(int32_t, solve->integer, count), feasible;
    double *cost = solve->cost, *lower = solve->lower, *upper = solve->upper;
    if (!POLYCUT_DETAIL_CALL(polycut_model_columns(solve->model, own, cost, lower, upper, integer)) ||
        !POLYCUT_DETAIL_CALL(polycut_handler_extra_columns(solve->handler, extra, lower + own, upper + own)) ||
        !POLYCUT_DETAIL_CALL(polycut_handler_extra_integers(solve->handler, extra, integer + own)) ||
        !POLYCUT_DETAIL_CALL(polycut_handler_propagate(solve->handler, count, lower, upper, NULL, &feasible)))
        return 0;
    if (!feasible) return polycut_detail_end(solve, POLYCUT_STATUS_INFEASIBLE);
    /* A truth value is also HiGHS's code for an integer or a continuous column. */
    return count == first ||
           (POLYCUT_DETAIL_HIGHS(Highs_addCols(solve->highs, count - first, cost + first, lower + first, upper + first, 0,
                                               NULL, NULL, NULL)) &&
            POLYCUT_DETAIL_HIGHS(Highs_changeColsIntegralityByRange(solve->highs, first, count - 1, integer + first)) &&
            POLYCUT_DETAIL_CALL(polycut_handler_extra_rows(solve->handler, solve->batch)) &&
            polycut_detail_add_rows(solve, &solve->extra_rows));
}

static inline int polycut_detail_tighten_tolerance(polycut_detail_solve *solve, const char *name) {
    double tolerance;
    return POLYCUT_DETAIL_HIGHS(Highs_getDoubleOptionValue(solve->highs, name, &tolerance)) &&
           POLYCUT_DETAIL_HIGHS(Highs_setDoubleOptionValue(solve->highs, name, fmin(tolerance, POLYCUT_DETAIL_TOLERANCE)));
}

/* Tells the hand-over one of HiGHS's options, of which each MIP gets a share. */
static inline int polycut_detail_tell(polycut_detail_solve *solve, const char *name, const char *option, double share) {
    double value;
    return POLYCUT_DETAIL_HIGHS(Highs_getDoubleOptionValue(solve->highs, option, &value)) &&
           POLYCUT_DETAIL_CALL(polycut_handover_tell(solve->handover, name, value)) &&
           POLYCUT_DETAIL_HIGHS(Highs_setDoubleOptionValue(solve->highs, option, share * value));
}

/* Makes the second instance, with the options of the caller's. */
static inline int polycut_detail_configure(polycut_detail_solve *solve, const void *callers) {
    void *highs = solve->highs = Highs_create();
    return POLYCUT_DETAIL_CALL(polycut_handover_new(solve->model, &solve->handover)) &&
           POLYCUT_DETAIL_HIGHS(Highs_setBoolOptionValue(highs, "output_flag", 0)) &&
           polycut_detail_copy_options(&solve->failure, callers, highs) &&
           polycut_detail_connect(&solve->failure, &solve->caller, highs) &&
           polycut_detail_tell(solve, "time_limit", "time_limit", 1) &&
           polycut_detail_tell(solve, "gap", "mip_rel_gap", POLYCUT_DETAIL_GAP_SHARE) &&
           polycut_detail_tell(solve, "absolute_gap", "mip_abs_gap", POLYCUT_DETAIL_GAP_SHARE) &&
           polycut_detail_tighten_tolerance(solve, "mip_feasibility_tolerance") &&
           polycut_detail_tighten_tolerance(solve, "primal_feasibility_tolerance");
}

static inline int polycut_detail_load(polycut_detail_solve *solve, const polycut_options *options) {
    const uint32_t capabilities = POLYCUT_HOST_EXTRA_COLUMNS | POLYCUT_HOST_SELECTORS;
    int32_t rows = 0;
    return POLYCUT_DETAIL_CALL(polycut_handler_new(solve->model, options, capabilities, &solve->handler)) &&
           POLYCUT_DETAIL_CALL(polycut_rows_new(&solve->batch)) &&
           POLYCUT_DETAIL_CALL(polycut_model_size(solve->model, &solve->own_columns, NULL, NULL)) &&
           POLYCUT_DETAIL_CALL(polycut_model_objective(solve->model, &solve->sense, &solve->constant)) &&
           POLYCUT_DETAIL_HIGHS(Highs_changeObjectiveSense(
               solve->highs, solve->sense == POLYCUT_MAXIMIZE ? kHighsObjSenseMaximize : kHighsObjSenseMinimize)) &&
           POLYCUT_DETAIL_HIGHS(Highs_changeObjectiveOffset(solve->highs, solve->constant)) &&
           polycut_detail_grow(solve) && POLYCUT_DETAIL_CALL(polycut_model_rows(solve->model, solve->batch)) &&
           polycut_detail_add_rows(solve, &rows);
}

/* Takes the bound and the solution of polycut's own search. */
static inline int polycut_detail_take_result(polycut_detail_solve *solve, const polycut_result *result) {
    int32_t status, count;
    double root_bound;
    const double *solution;
    if (!POLYCUT_DETAIL_CALL(polycut_result_status(result, &status, NULL)) ||
        !POLYCUT_DETAIL_CALL(polycut_result_values(result, NULL, NULL, &root_bound)) ||
        !POLYCUT_DETAIL_CALL(polycut_result_solution(result, &count, &solution)) || !polycut_detail_record(solve, NULL, NAN))
        return 0;
    if (count > 0) memcpy(solve->incumbent, solution, (size_t)count * sizeof(double));
    /* fmax ignores a NaN. */
    solve->root_bound = fmax(solve->root_bound, solve->sense * root_bound);
    if (status == POLYCUT_STATUS_OPTIMAL || status == POLYCUT_STATUS_INFEASIBLE || status == POLYCUT_STATUS_UNBOUNDED ||
        status == POLYCUT_STATUS_INTERRUPTED || status == POLYCUT_STATUS_MEMORY_LIMIT)
        return polycut_detail_end(solve, status);
    return polycut_detail_is_open(solve);
}

/* Finds the best solution with the integers of a point. If `*found` is set, `candidate` has it, with the extra columns. */
static inline int polycut_detail_complete(polycut_detail_solve *solve, const double *point, int *found) {
    int32_t completion;
    if (!POLYCUT_DETAIL_CALL(polycut_handler_complete(solve->handler, solve->own_columns, point, solve->columns,
                                                      solve->candidate, &completion)))
        return 0;
    *found = completion == POLYCUT_COMPLETION_SOLUTION;
    return !*found || polycut_detail_record(solve, solve->candidate, NAN);
}

/* Completes the start, as the search would have. An unknown value becomes the one nearest to 0. */
static inline int polycut_detail_take_start(polycut_detail_solve *solve, const polycut_options *options) {
    const double *start;
    int32_t count;
    int found;
    if (!POLYCUT_DETAIL_CALL(polycut_options_get_start(options, &count, &start)) ||
        !polycut_detail_require(&solve->failure, count <= solve->own_columns,
                                "the start has more values than the model has columns"))
        return 0;
    for (int32_t column = 0; column < solve->own_columns; column++) {
        const int is_known = column < count && !isnan(start[column]);
        solve->point[column] = is_known ? start[column] : fmax(solve->lower[column], fmin(0, solve->upper[column]));
    }
    return count == 0 || polycut_detail_complete(solve, solve->point, &found);
}

static inline int polycut_detail_search(polycut_detail_solve *solve, const polycut_options *options) {
    polycut_result *result = NULL;
    const int ok = POLYCUT_DETAIL_CALL(polycut_handover_search(solve->handover, options, &result)) &&
                   (result ? polycut_detail_take_result(solve, result) : polycut_detail_take_start(solve, options));
    polycut_result_free(result);
    return ok;
}

/* Solves the MIP or its LP, and gets HiGHS's status. `point` has its solution if `*has_point` is set. */
static inline int polycut_detail_run_highs(polycut_detail_solve *solve, int is_mip, HighsInt *status, int *has_point) {
    void *highs = solve->highs;
    double seconds;
    HighsInt solution_status = kHighsSolutionStatusNone;
    if (!polycut_detail_is_uninterrupted(solve) || (is_mip && !polycut_detail_log(solve, "before the next MIP")) ||
        !POLYCUT_DETAIL_CALL(polycut_handover_ask(solve->handover, "time_left", NAN, &seconds)))
        return 0;
    if (seconds <= 0) return polycut_detail_end(solve, POLYCUT_STATUS_TIME_LIMIT);
    if (!POLYCUT_DETAIL_HIGHS(Highs_zeroAllClocks(highs)) ||
        !POLYCUT_DETAIL_HIGHS(Highs_setDoubleOptionValue(highs, "time_limit", seconds)) ||
        !POLYCUT_DETAIL_HIGHS(Highs_setBoolOptionValue(highs, "solve_relaxation", !is_mip)) ||
        !POLYCUT_DETAIL_HIGHS(Highs_setBoolOptionValue(highs, "output_flag", is_mip && solve->caller.has_output)))
        return 0;
    /* A failed run shows in the status. */
    Highs_run(highs);
    *status = Highs_getModelStatus(highs);
    if (*status == kHighsModelStatusModelEmpty) *status = kHighsModelStatusOptimal;
    /* A MIP comes after its LP, which was bounded. */
    if (is_mip && *status == kHighsModelStatusUnboundedOrInfeasible) *status = kHighsModelStatusInfeasible;
    Highs_setBoolOptionValue(highs, "output_flag", 0);
    Highs_getIntInfoValue(highs, "primal_solution_status", &solution_status);
    *has_point = *status == kHighsModelStatusOptimal || (is_mip && solution_status == kHighsSolutionStatusFeasible);
    return !*has_point || POLYCUT_DETAIL_HIGHS(Highs_getSolution(highs, solve->point, NULL, NULL, NULL));
}

/* Ends the solve unless HiGHS found the optimum of a relaxation. */
static inline int polycut_detail_is_optimal(polycut_detail_solve *solve, HighsInt status) {
    if (status == kHighsModelStatusOptimal) return 1;
    if (!polycut_detail_is_uninterrupted(solve)) return 0;
    if (status == kHighsModelStatusUnbounded || status == kHighsModelStatusUnboundedOrInfeasible)
        return polycut_detail_fail(&solve->failure, POLYCUT_ERROR_UNSUPPORTED,
                                   "the LP is unbounded without the cones: give the columns bounds");
    if (status == kHighsModelStatusInfeasible && isinf(solve->best)) {
        solve->bound = INFINITY;
        return polycut_detail_end(solve, POLYCUT_STATUS_INFEASIBLE);
    }
    if (status == kHighsModelStatusTimeLimit) return polycut_detail_end(solve, POLYCUT_STATUS_TIME_LIMIT);
    /* HiGHS calls its limit on nodes a solution limit. */
    if (status == kHighsModelStatusSolutionLimit) return polycut_detail_end(solve, POLYCUT_STATUS_NODE_LIMIT);
    const int was_stopped = status == kHighsModelStatusIterationLimit || status == kHighsModelStatusObjectiveTarget;
    return polycut_detail_end(solve, was_stopped ? POLYCUT_STATUS_INTERRUPTED : POLYCUT_STATUS_NUMERICAL_TROUBLE);
}

/* Adds the cuts that HiGHS's point violates, and sets `*cuts` to their number. */
static inline int polycut_detail_cut(polycut_detail_solve *solve, int32_t depth, int32_t *cuts) {
    *cuts = 0;
    return POLYCUT_DETAIL_CALL(
               polycut_handler_separate(solve->handler, solve->columns, solve->point, NULL, NULL, depth, solve->batch)) &&
           POLYCUT_DETAIL_CALL(polycut_handler_scale_cuts(solve->handler, solve->columns, solve->point,
                                                          POLYCUT_DETAIL_TOLERANCE, POLYCUT_DETAIL_MAX_SCALE, solve->batch)) &&
           polycut_detail_add_rows(solve, cuts);
}

/* Looks for solutions near HiGHS's point. */
static inline int polycut_detail_improve(polycut_detail_solve *solve, int32_t depth) {
    const double cutoff = solve->sense * solve->best;
    int32_t found;
    if (!POLYCUT_DETAIL_CALL(polycut_handler_improve(solve->handler, solve->columns, solve->point, NULL, NULL, depth,
                                                     isinf(cutoff) ? NULL : &cutoff, solve->candidate, &found)))
        return 0;
    return !found || polycut_detail_record(solve, solve->candidate, NAN);
}

/* Adds to `*refined` how many ranges were refined around the point. */
static inline int polycut_detail_refine(polycut_detail_solve *solve, const double *point, int32_t *refined) {
    int32_t count;
    if (!POLYCUT_DETAIL_CALL(polycut_handler_refine_ranges(solve->handler, solve->own_columns, point, &count))) return 0;
    *refined += count;
    return count == 0 || polycut_detail_grow(solve);
}

/* Removes the cuts, which are the rows from `first` on, that the LP's optimum does not rest on. They are dense, and would
 * slow every node of the MIPs. */
static inline int polycut_detail_drop_slack_cuts(polycut_detail_solve *solve, HighsInt first) {
    const HighsInt rows = Highs_getNumRow(solve->highs);
    double *activity = POLYCUT_DETAIL_RESIZE(double, NULL, rows), *lower = POLYCUT_DETAIL_RESIZE(double, NULL, rows);
    double *upper = POLYCUT_DETAIL_RESIZE(double, NULL, rows);
    HighsInt *is_slack = POLYCUT_DETAIL_RESIZE(HighsInt, NULL, rows), count, entries;
    int ok = rows > first && POLYCUT_DETAIL_HIGHS(Highs_getSolution(solve->highs, NULL, NULL, activity, NULL)) &&
             POLYCUT_DETAIL_HIGHS(
                 Highs_getRowsByRange(solve->highs, 0, rows - 1, &count, lower, upper, &entries, NULL, NULL, NULL));
    for (HighsInt row = 0; ok && row < rows; row++)
        is_slack[row] = row >= first && fmin(activity[row] - lower[row], upper[row] - activity[row]) > POLYCUT_DETAIL_SLACK;
    ok = rows == first || (ok && POLYCUT_DETAIL_HIGHS(Highs_deleteRowsByMask(solve->highs, is_slack)));
    free(activity);
    free(lower);
    free(upper);
    free(is_slack);
    return ok;
}

/* Cuts the LP for as long as the handler advises. */
static inline int polycut_detail_solve_root(polycut_detail_solve *solve) {
    const HighsInt rows = Highs_getNumRow(solve->highs);
    double iterations = 0;
    for (int32_t round = 0, cuts = 1; cuts > 0; round++) {
        HighsInt status, pivots = 0;
        uint32_t advice;
        int has_point;
        if (!polycut_detail_run_highs(solve, 0, &status, &has_point) || !polycut_detail_is_optimal(solve, status)) return 0;
        solve->root_bound = polycut_detail_value(solve, solve->point);
        if (!polycut_detail_record(solve, NULL, solve->sense * solve->root_bound)) return 0;
        Highs_getIntInfoValue(solve->highs, "simplex_iteration_count", &pivots);
        iterations += pivots;
        const double cutoff = solve->sense * solve->best;
        if (!POLYCUT_DETAIL_CALL(polycut_handler_advise(solve->handler, solve->columns, solve->point, 0,
                                                        solve->sense * solve->root_bound, isinf(cutoff) ? NULL : &cutoff,
                                                        iterations, &advice, NULL)) ||
            ((advice & POLYCUT_ADVICE_IMPROVE) && !polycut_detail_improve(solve, 0)) || !polycut_detail_is_open(solve))
            return 0;
        if (!(advice & POLYCUT_ADVICE_SEPARATE) || round == POLYCUT_DETAIL_ROOT_ROUNDS) break;
        if (!polycut_detail_cut(solve, 0, &cuts)) return 0;
    }
    return polycut_detail_improve(solve, 0) && polycut_detail_is_open(solve) && polycut_detail_drop_slack_cuts(solve, rows);
}

/* Fixes the model's integers at HiGHS's point, and cuts the LP until its continuous columns satisfy the cones. One MIP
 * for each of these rounds would cost far more. */
static inline int polycut_detail_cut_with_fixed_integers(polycut_detail_solve *solve) {
    HighsInt status;
    int ok = 1, has_point = 1;
    for (int32_t column = 0; ok && column < solve->own_columns; column++) {
        const double value = round(solve->point[column]);
        ok = !solve->integer[column] || POLYCUT_DETAIL_HIGHS(Highs_changeColBounds(solve->highs, column, value, value));
    }
    for (int32_t rounds = 0, cuts = 1; ok && has_point && cuts > 0 && rounds < POLYCUT_DETAIL_FIXED_ROUNDS; rounds++)
        ok = polycut_detail_run_highs(solve, 0, &status, &has_point) && (!has_point || polycut_detail_cut(solve, 1, &cuts));
    return ok && POLYCUT_DETAIL_HIGHS(
                     Highs_changeColsBoundsByRange(solve->highs, 0, solve->columns - 1, solve->lower, solve->upper));
}

/* Solves one MIP, from the incumbent, and tightens the next one around its optimum. */
static inline int polycut_detail_solve_mip(polycut_detail_solve *solve) {
    HighsInt status;
    int has_point, found = 0, has_integers = 0;
    int32_t refined = 0, cuts, is_solution = 0;
    if (isfinite(solve->best) &&
        (!polycut_detail_refine(solve, solve->incumbent, &refined) ||
         !polycut_detail_complete(solve, solve->incumbent, &found) ||
         (found && !POLYCUT_DETAIL_HIGHS(Highs_setSolution(solve->highs, solve->candidate, NULL, NULL, NULL)))))
        return 0;
    for (int32_t column = 0; column < solve->columns; column++) has_integers |= solve->integer[column];
    if (!polycut_detail_run_highs(solve, has_integers, &status, &has_point)) return 0;

    if (has_point) {
        double bound = solve->sense * polycut_detail_value(solve, solve->point);
        if (has_integers && Highs_getDoubleInfoValue(solve->highs, "mip_dual_bound", &bound) != kHighsStatusOk) bound = NAN;
        if (!polycut_detail_complete(solve, solve->point, &found) || !polycut_detail_improve(solve, 1) ||
            !POLYCUT_DETAIL_CALL(polycut_model_is_feasible(solve->model, solve->own_columns, solve->point, &is_solution)) ||
            !polycut_detail_record(solve, is_solution && !found ? solve->point : NULL, bound))
            return 0;
    }
    if (!polycut_detail_is_open(solve) || !polycut_detail_is_optimal(solve, status)) return 0;
    /* The optimum of a relaxation that is a solution can leave a gap only by the tolerances. */
    if (is_solution)
        return polycut_detail_record(solve, solve->point, NAN) && polycut_detail_end(solve, POLYCUT_STATUS_OPTIMAL);
    refined = 0;
    if (!polycut_detail_cut(solve, 1, &cuts) || !polycut_detail_refine(solve, solve->point, &refined)) return 0;
    if (cuts == 0 && refined == 0) return polycut_detail_end(solve, POLYCUT_STATUS_NUMERICAL_TROUBLE);
    return polycut_detail_cut_with_fixed_integers(solve);
}

/* Returns whether the solve ended with a status. `callers` is the HiGHS whose options hold. */
static inline int polycut_detail_run(polycut_detail_solve *solve, const void *callers, const polycut_model *model) {
    const polycut_options *options = solve->caller.options;
    solve->model = model;
    int is_open = polycut_detail_configure(solve, callers) && polycut_detail_load(solve, options) &&
                  polycut_detail_search(solve, options) && polycut_detail_solve_root(solve);
    while (is_open) is_open = polycut_detail_solve_mip(solve);
    /* A failure of the interrupt counts even if the stage that met it closed the gap. */
    if (solve->caller.answer < 0) polycut_detail_is_uninterrupted(solve);
    return solve->failure.code == POLYCUT_OK && polycut_detail_log(solve, "at the end");
}

#undef POLYCUT_DETAIL_CALL
#undef POLYCUT_DETAIL_HIGHS

#endif
