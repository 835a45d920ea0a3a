/* Changing a model and solving it again; with WITHOUT_HIGHS, the changes alone. */
#include "support.h"

static const int32_t FIRST = 0, SECOND = 1, HEAD = 2, OUTSIDE[] = {0, 3}, NEGATIVE[] = {0, -1};
static const double ZEROS[] = {0, 0}, ONES[] = {1, 1}, WITH_NAN[] = {1, NAN}, WITH_INFINITY[] = {1, INFINITY};

static void check_column(const polycut_model *model, int column, double cost, double lower, double upper) {
    double costs[3], lowers[3], uppers[3];
    OK(polycut_model_columns(model, 3, costs, lowers, uppers, NULL));
    CHECK(costs[column] == cost && lowers[column] == lower && uppers[column] == upper);
}

static void check_row(const polycut_model *model, int row, double lower, double upper) {
    polycut_rows *rows;
    OK(polycut_rows_new(&rows));
    OK(polycut_model_rows(model, rows));
    CHECK(row < batch_of(rows).count && batch_of(rows).lower[row] == lower && batch_of(rows).upper[row] == upper);
    OK(polycut_rows_free(rows));
}

/* The first entry of each refused call is sound, and must not be applied. */
static void changed_columns(void) {
    const double two = 2, twelve = 12, huge = 1e20, huge_cost[] = {1, 1e20};
    polycut_model *model = small_model();
    REFUSED(polycut_model_set_costs(NULL, 2, FIRST_TWO, ONES), "model");
    REFUSED(polycut_model_set_costs(model, -1, FIRST_TWO, ONES), "count");
    REFUSED(polycut_model_set_costs(model, 2, NULL, ONES), "columns");
    REFUSED(polycut_model_set_costs(model, 2, FIRST_TWO, NULL), "cost");
    REFUSED(polycut_model_set_costs(model, 2, OUTSIDE, ONES), "3");
    REFUSED(polycut_model_set_costs(model, 2, NEGATIVE, ONES), "columns[1] is -1");
    REFUSED(polycut_model_set_costs(model, 2, FIRST_TWO, WITH_NAN), "cost");
    REFUSED(polycut_model_set_costs(model, 2, FIRST_TWO, WITH_INFINITY), "cost");
    REFUSED(polycut_model_set_costs(model, 2, FIRST_TWO, huge_cost), "cost");
    REFUSED(polycut_model_set_bounds(NULL, 2, FIRST_TWO, ONES, ONES), "model");
    REFUSED(polycut_model_set_bounds(model, 2, OUTSIDE, ONES, ONES), "3");
    REFUSED(polycut_model_set_bounds(model, 2, FIRST_TWO, NULL, ONES), "lower");
    REFUSED(polycut_model_set_bounds(model, 2, FIRST_TWO, ONES, WITH_NAN), "upper");
    REFUSED(polycut_model_set_bounds(model, 2, FIRST_TWO, WITH_INFINITY, WITH_INFINITY), "bound");
    OK(polycut_model_set_costs(model, 0, NULL, NULL));
    OK(polycut_model_set_bounds(model, 0, NULL, NULL, NULL));
    check_column(model, 0, -4, 0, 1);

    OK(polycut_model_set_costs(model, 1, &HEAD, &two));
    OK(polycut_model_set_bounds(model, 1, &HEAD, &twelve, &huge));
    check_column(model, 2, 2, 12, INFINITY);
    check_column(model, 1, -3, 0, 1);
    OK(polycut_model_free(model));
}

static void a_binary_of_t_stays_binary(void) {
    const double upper[] = {0, 2};
    polycut_model *model = small_model();
    polycut_cone *cone;
    OK(polycut_cone_new_ordinary(1, &HEAD, ONES, 0, &cone));
    OK(polycut_cone_add_linear(cone, 2, FIRST_TWO, ONES, 0));
    OK(polycut_model_add_cone(model, cone));
    REFUSED(polycut_model_set_bounds(model, 2, FIRST_TWO, ZEROS, upper), "binary");
    check_column(model, 0, -4, 0, 1);
    OK(polycut_cone_free(cone));
    OK(polycut_model_free(model));
}

static void changed_rows(void) {
    const int32_t unordered[] = {2, 0};
    const double low = -1e20, seven = 7;
    polycut_model *model = small_model();
    for (int row = 0; row < 3; row++) add_count_row(model, 0, 2 + row);
    REFUSED(polycut_model_set_sides(NULL, 2, FIRST_TWO, ONES, ONES), "model");
    REFUSED(polycut_model_set_sides(model, 2, OUTSIDE, ONES, ONES), "3");
    REFUSED(polycut_model_set_sides(model, 2, FIRST_TWO, WITH_NAN, ONES), "lower");
    REFUSED(polycut_model_set_sides(model, 2, FIRST_TWO, WITH_INFINITY, WITH_INFINITY), "side");
    REFUSED(polycut_model_remove_rows(NULL, 2, FIRST_TWO), "model");
    REFUSED(polycut_model_remove_rows(model, 2, NULL), "rows");
    REFUSED(polycut_model_remove_rows(model, -2, FIRST_TWO), "count");
    REFUSED(polycut_model_remove_rows(model, 2, OUTSIDE), "3");
    REFUSED(polycut_model_remove_rows(model, 2, NEGATIVE), "rows[1] is -1");
    OK(polycut_model_remove_rows(model, 0, NULL));
    CHECK(has_size(model, 3, 3, 1));
    check_row(model, 0, 0, 2);

    OK(polycut_model_set_sides(model, 1, &SECOND, &low, &seven));
    OK(polycut_model_remove_rows(model, 2, unordered));
    CHECK(has_size(model, 3, 1, 1));
    check_row(model, 0, -INFINITY, 7);
    OK(polycut_model_free(model));
}

/* Minimise x0 + 3 x1 + z, with sqrt(x0^2 + x1^2) <= z, x0 >= 3, -x1 <= -4 and x0 + x1 <= 100. At (3, 4, 5), a unit of x0
 * costs 1 + 3/5, and one of x1 costs 3 + 4/5. */
static void duals(void) {
    const int32_t starts[] = {0, 1, 2, 4}, columns[] = {0, 1, 0, 1}, all[] = {0, 1, 2};
    const double cost[] = {1, 3, 1}, gain[] = {-1, -3, -1}, lower[] = {0, 0, 0}, upper[] = {50, 50, 50};
    const double values[] = {1, -1, 1, 1}, least[] = {3, -INFINITY, -INFINITY}, most[] = {INFINITY, -4, 100};
    const double best[] = {3, 4, 5}, outside[] = {3, 4, 4};
    double found[] = {7, 7, 7};
    polycut_model *model;
    OK(polycut_model_new(&model));
    OK(polycut_model_add_columns(model, 3, cost, lower, upper, NULL));
    OK(polycut_model_add_rows(model, 3, starts, columns, values, least, most));
    OK(polycut_model_add_plain_cone(model, 2, FIRST_TWO, ONES, 0, HEAD));
    REFUSED(polycut_model_duals(NULL, 3, best, found), "model");
    REFUSED(polycut_model_duals(model, 2, best, found), "2");
    REFUSED(polycut_model_duals(model, 3, NULL, found), "NULL");
    REFUSED(polycut_model_duals(model, 3, best, NULL), "duals");
    REFUSED(polycut_model_duals(model, 3, outside, found), "does not satisfy");
    CHECK(found[0] == 7);
    for (int sense = 1; sense >= -1; sense -= 2) {
        OK(polycut_model_set_objective(model, sense, 0));
        OK(polycut_model_set_costs(model, 3, all, sense == POLYCUT_MINIMIZE ? cost : gain));
        OK(polycut_model_duals(model, 3, best, found));
        CHECK(fabs(found[0] - sense * 1.6) < 1e-4 && fabs(found[1] + sense * 3.8) < 1e-4);
        NEAR(found[2], 0);
    }
    OK(polycut_model_free(model));
}

/* (x0 - 1)^2 + (x1 - 2)^2 + (x0 + x1 - 6)^2, with the column x2 for it. It is least at (2, 3), where it is 3. */
static polycut_model *least_squares(void) {
    const double matrix[] = {1, 0, 0, 1, 1, 1}, targets[] = {1, 2, 6}, upper[] = {10, 10};
    const double best[] = {2, 3, 3}, too_low[] = {2, 3, 2.9};
    polycut_model *model;
    OK(polycut_model_new(&model));
    OK(polycut_model_add_columns(model, 2, NULL, ZEROS, upper, NULL));
    REFUSED(polycut_model_add_least_squares(NULL, 2, FIRST_TWO, 3, matrix, targets), "model");
    REFUSED(polycut_model_add_least_squares(model, 2, OUTSIDE, 3, matrix, targets), "3");
    REFUSED(polycut_model_add_least_squares(model, 2, FIRST_TWO, -1, matrix, targets), "rows");
    REFUSED(polycut_model_add_least_squares(model, 2, FIRST_TWO, 3, NULL, targets), "matrix");
    REFUSED(polycut_model_add_least_squares(model, 2, FIRST_TWO, 1, WITH_INFINITY, targets), "is inf");
    REFUSED(polycut_model_add_least_squares(model, 2, FIRST_TWO, 2, matrix, WITH_NAN), "is NaN");
    CHECK(has_size(model, 2, 0, 0));
    OK(polycut_model_add_least_squares(model, 2, FIRST_TWO, 3, matrix, targets));
    CHECK(is_feasible(model, 3, best) && !is_feasible(model, 3, too_low));
    return model;
}

static polycut_solver *solver;
static polycut_options *options;

static void bad_arguments(void) {
    polycut_model *model = small_model();
    polycut_result *result = NULL;
    REFUSED(polycut_solver_new(NULL), "solver");
    REFUSED(polycut_solver_solve(NULL, model, NULL, &result), "solver");
    REFUSED(polycut_solver_solve(solver, NULL, NULL, &result), "model");
    REFUSED(polycut_solver_solve(solver, model, NULL, NULL), "result");
    REFUSED(polycut_result_solution_at(NULL, 0, NULL, NULL), "result");
    REFUSED(polycut_options_set_on_solution(NULL, NULL, NULL), "options");
    REFUSED(polycut_options_set(options, "cutoff", "nan"), "cutoff");
    REFUSED(polycut_options_set(options, "absolute_gap", "-1"), "absolute_gap");
    REFUSED(polycut_options_set(options, "solutions", "0"), "solutions");
    REFUSED(polycut_options_set(options, "solutions", "1.5"), "solutions");
    REFUSED(polycut_options_set(options, "memory_limit", "-1"), "memory_limit");
#ifdef WITHOUT_HIGHS
    FAILS(polycut_solver_solve(solver, model, NULL, &result), POLYCUT_ERROR_NOT_BUILT_IN, "not built in");
#endif
    CHECK(result == NULL);
    OK(polycut_solver_free(NULL));
    OK(polycut_model_free(model));
}

#ifdef WITHOUT_HIGHS

static void solves(void) {
    (void)FIRST;
    OK(polycut_model_free(least_squares()));
}

#else

typedef struct {
    int32_t status;
    double objective, bound;
} summary;

static summary solved(const polycut_model *model) {
    polycut_result *result;
    summary it;
    OK(polycut_solver_solve(solver, model, options, &result));
    OK(polycut_result_status(result, &it.status, NULL));
    OK(polycut_result_values(result, &it.objective, &it.bound, NULL));
    OK(polycut_result_free(result));
    return it;
}

static int has_optimum(const polycut_model *model, double expected) {
    const summary it = solved(model);
    return it.status == POLYCUT_STATUS_OPTIMAL && fabs(it.objective - expected) <= 1e-5;
}

static int has_no_solution(const polycut_model *model) {
    const summary it = solved(model);
    return it.status == POLYCUT_STATUS_INFEASIBLE && isnan(it.objective);
}

/* Most changes remove the last optimum, which the solver remembers. */
static void a_sequence_of_changes(void) {
    const double cost = -6, three = 3;
    polycut_model *model = small_model(), *other = least_squares();
    CHECK(has_optimum(model, -2));
    add_count_row(model, 0, 1);
    CHECK(has_optimum(model, -1));
    OK(polycut_model_set_costs(model, 1, &SECOND, &cost));
    CHECK(has_optimum(model, -6 + 4));
    OK(polycut_model_set_bounds(model, 1, &SECOND, ZEROS, ZEROS));
    CHECK(has_optimum(model, -1));
    OK(polycut_model_set_sides(model, 1, &FIRST, &three, &three));
    CHECK(has_no_solution(model));
    OK(polycut_model_remove_rows(model, 1, &FIRST));
    OK(polycut_model_set_bounds(model, 1, &SECOND, ZEROS, ONES));
    CHECK(has_optimum(model, -10 + 5));
    /* Another model with as many columns. With x0 <= 1, x1 is 3.5. */
    CHECK(has_optimum(other, 3));
    OK(polycut_model_set_bounds(other, 1, &FIRST, ZEROS, ONES));
    CHECK(has_optimum(other, 4.5));
    OK(polycut_model_free(other));
    OK(polycut_model_free(model));
}

/* Maximise 10 + 4 x0 + 3 x1, with x0 + x1 + sqrt(9 x0 + 16 x1) <= 6: either item fits, but not both. It is enumerated. */
static polycut_model *small_knapsack(void) {
    const int32_t starts[] = {0, 3}, all[] = {0, 1, 2};
    const double gains[] = {4, 3, 0}, means[] = {1, 1, 1}, lower = -INFINITY, upper = 6;
    polycut_model *model = small_model();
    OK(polycut_model_set_objective(model, POLYCUT_MAXIMIZE, 10));
    OK(polycut_model_set_costs(model, 3, all, gains));
    OK(polycut_model_add_rows(model, 1, starts, all, means, &lower, &upper));
    return model;
}

/* Frees the model. */
static void cutoffs(polycut_model *model, double best, const char *worse, const char *equal, const char *better) {
    OK(polycut_options_set(options, "cutoff", worse));
    CHECK(has_optimum(model, best));
    OK(polycut_options_set(options, "cutoff", equal));
    CHECK(has_no_solution(model));
    OK(polycut_options_set(options, "cutoff", better));
    CHECK(has_no_solution(model));
    OK(polycut_options_set(options, "cutoff", "inf"));
    CHECK(has_optimum(model, best));
    OK(polycut_model_free(model));
}

/* Frees the model. `expected` has all its solutions, the best first. */
static void ranking(polycut_model *model, int32_t solutions, const double (*expected)[2]) {
    polycut_result *result;
    const double *values;
    int32_t count;
    OK(polycut_options_set(options, "solutions", "5"));
    OK(polycut_solver_solve(solver, model, options, &result));
    for (int32_t rank = 0; rank < solutions; rank++) {
        OK(polycut_result_solution_at(result, rank, &count, &values));
        CHECK(count == 3 && values[0] == expected[rank][0] && values[1] == expected[rank][1]);
        CHECK(is_feasible(model, count, values));
    }
    OK(polycut_result_solution_at(result, solutions, &count, &values));
    CHECK(count == 0 && values == NULL);
    OK(polycut_result_solution_at(result, 0, NULL, NULL));
    REFUSED(polycut_result_solution_at(result, -1, &count, &values), "rank");
    OK(polycut_options_set(options, "solutions", "1"));
    OK(polycut_result_free(result));
    OK(polycut_model_free(model));
}

typedef struct {
    polycut_model *model;
    int32_t answer, calls;
    double last;
} listener;

static int32_t listen_to(void *user, int32_t count, const double *values, double objective) {
    listener *it = (listener *)user;
    int32_t sense;
    OK(polycut_model_objective(it->model, &sense, NULL));
    CHECK(is_feasible(it->model, count, values) && (it->calls++ == 0 || sense * objective < sense * it->last));
    it->last = objective;
    BUSY(polycut_solver_free(solver), "solver");
    BUSY(polycut_model_set_costs(it->model, 2, FIRST_TWO, ONES), "model");
    return it->answer;
}

/* Frees the model. */
static void each_better_solution(polycut_model *model, double best) {
    listener heard = {model, 0, 0, NAN}, failing = {model, 5, 0, NAN};
    polycut_result *result = NULL;
    OK(polycut_options_set_on_solution(options, listen_to, &heard));
    CHECK(has_optimum(model, best));
    NEAR(heard.last, best);
    OK(polycut_options_set_on_solution(options, listen_to, &failing));
    FAILS(polycut_solver_solve(solver, model, options, &result), POLYCUT_ERROR_CALLBACK, "returned 5");
    OK(polycut_options_set_on_solution(options, NULL, NULL));
    CHECK(has_optimum(model, best) && result == NULL && failing.calls == 1);
    OK(polycut_model_free(model));
}

/* Minimise the distance of five sums of even weights of 40 binaries from odd targets. No distance is below sqrt(5), and
 * the relaxation reaches 0 until nearly all are fixed, so the tree is far too large. */
static polycut_model *endless_model(void) {
    enum { ITEMS = 40 };
    const int32_t one = 1, head = ITEMS;
    const double infinity = INFINITY;
    int32_t columns[ITEMS];
    double weights[ITEMS];
    uint32_t state = 1;
    polycut_model *model;
    polycut_cone *cone;
    OK(polycut_model_new(&model));
    for (int item = 0; item < ITEMS; item++) OK(polycut_model_add_columns(model, 1, NULL, ZEROS, ONES, &one));
    OK(polycut_model_add_columns(model, 1, ONES, ZEROS, &infinity, NULL));
    OK(polycut_cone_new_ordinary(1, &head, ONES, 0, &cone));
    for (int sum = 0; sum < 5; sum++) {
        for (int item = 0; item < ITEMS; item++) {
            state = state * 1664525u + 1013904223u;
            columns[item] = item;
            weights[item] = 2 * (state >> 26);
        }
        OK(polycut_cone_add_square(cone, 1, ITEMS, columns, weights, -1261));
    }
    OK(polycut_model_add_cone(model, cone));
    OK(polycut_cone_free(cone));
    return model;
}

static void limits(void) {
    polycut_model *model = endless_model();
    OK(polycut_options_set(options, "absolute_gap", "500"));
    summary it = solved(model);
    CHECK(it.status == POLYCUT_STATUS_OPTIMAL && it.objective >= sqrt(5) && it.bound < it.objective - 1);
    CHECK(it.objective - it.bound <= 500);
    const double known = it.objective;
    OK(polycut_options_set(options, "absolute_gap", "0"));
    OK(polycut_options_set(options, "memory_limit", "0"));
    it = solved(model);
    CHECK(it.status == POLYCUT_STATUS_MEMORY_LIMIT && it.objective <= known + 1e-6 && !(it.bound > it.objective));
    OK(polycut_options_set(options, "memory_limit", "inf"));
    OK(polycut_model_free(model));
}

static void solves(void) {
    const double by_cost[][2] = {{1, 1}, {1, 0}, {0, 0}, {0, 1}}, by_gain[][2] = {{1, 0}, {0, 1}, {0, 0}};
    OK(polycut_options_set(options, "gap", "1e-6"));
    a_sequence_of_changes();
    cutoffs(small_model(), -2, "-1.5", "-2", "-3");
    cutoffs(small_knapsack(), 14, "13.5", "14", "15");
    ranking(small_model(), 4, by_cost);
    ranking(small_knapsack(), 3, by_gain);
    /* Only solutions that beat the cutoff are ranked. */
    OK(polycut_options_set(options, "cutoff", "-0.5"));
    ranking(small_model(), 2, by_cost);
    OK(polycut_options_set(options, "cutoff", "inf"));
    each_better_solution(small_model(), -2);
    each_better_solution(small_knapsack(), 14);
    limits();
}

#endif

static int32_t never_stop(void *user) { return user == NULL; }

static int32_t take_line(void *user, const char *line) { return user == NULL || line == NULL; }

static void options_give_back_what_a_host_needs(void) {
    polycut_options *own;
    polycut_log_callback logger;
    polycut_interrupt_callback interrupt;
    const double *start;
    void *user;
    int32_t count = -1;
    OK(polycut_options_new(&own));
    OK(polycut_options_get_log(own, &logger, NULL));
    OK(polycut_options_get_interrupt(own, &interrupt, NULL));
    OK(polycut_options_get_start(own, &count, NULL));
    CHECK(logger == NULL && interrupt == NULL && count == 0);
    OK(polycut_options_set_log(own, take_line, &count));
    OK(polycut_options_get_log(own, &logger, &user));
    CHECK(logger == take_line && user == &count);
    OK(polycut_options_set_interrupt(own, never_stop, &start));
    OK(polycut_options_get_interrupt(own, &interrupt, &user));
    CHECK(interrupt == never_stop && user == &start);
    OK(polycut_options_set_start(own, 2, ONES));
    OK(polycut_options_get_start(own, &count, &start));
    CHECK(count == 2 && start != ONES && start[0] == 1 && start[1] == 1);
    REFUSED(polycut_options_get_start(NULL, &count, &start), "options");
    OK(polycut_options_free(own));
}

int main(void) {
    OK(polycut_solver_new(&solver));
    OK(polycut_options_new(&options));
    changed_columns();
    a_binary_of_t_stays_binary();
    changed_rows();
    duals();
    bad_arguments();
    options_give_back_what_a_host_needs();
    solves();
    OK(polycut_options_free(options));
    OK(polycut_solver_free(solver));
    return 0;
}
