/* Whole solves and their callbacks; with WITHOUT_HIGHS, how they are refused. */
#include "support.h"

static polycut_model *model;
static polycut_options *options;

#ifdef WITHOUT_HIGHS

static void run(void) {
    polycut_result *result = NULL;
    polycut_handler *handler = NULL;
    FAILS(polycut_model_solve(model, NULL, &result), POLYCUT_ERROR_NOT_BUILT_IN, "not built in");
    OK(polycut_options_set(options, "strengthen.lp", "on"));
    FAILS(polycut_handler_new(model, options, 0, &handler), POLYCUT_ERROR_NOT_BUILT_IN, "not built in");
    CHECK(result == NULL && handler == NULL);
}

#else

static polycut_result *solved(int32_t expected, const char *expected_name) {
    polycut_result *result;
    int32_t status;
    const char *name;
    OK(polycut_model_solve(model, options, &result));
    OK(polycut_result_status(result, &status, &name));
    check_at(status == expected && strcmp(name, expected_name) == 0, expected_name, __FILE__, __LINE__);
    return result;
}

static void the_optimum(void) {
    polycut_result *result = solved(POLYCUT_STATUS_OPTIMAL, "optimal");
    double objective, bound, root_bound, seconds = -1, listed, named;
    const double *solution;
    const char *name;
    int64_t nodes = -1;
    int32_t count, index = 0;
    OK(polycut_result_values(result, &objective, &bound, &root_bound));
    NEAR(objective, -2);
    /* The cuts describe the hull of this model, so the root proves it. */
    CHECK(-2.001 <= root_bound && root_bound <= bound && bound <= objective);
    OK(polycut_result_effort(result, &nodes, &seconds));
    CHECK(0 <= nodes && nodes <= 1 && seconds > 0);
    OK(polycut_result_solution(result, &count, &solution));
    CHECK(count == 3 && solution[0] == 1 && solution[1] == 1);
    NEAR(solution[2], 5);
    for (;; index++) {
        OK(polycut_result_statistic_at(result, index, &name, &listed));
        if (!name) break;
        OK(polycut_result_statistic(result, name, &named));
        CHECK(listed == named);
    }
    CHECK(index >= 12);
    REFUSED(polycut_result_statistic(result, "luck", &named), "there is no statistic 'luck'");
    OK(polycut_result_free(result));
}

static void limits(void) {
    OK(polycut_options_set(options, "time_limit", "0"));
    OK(polycut_result_free(solved(POLYCUT_STATUS_TIME_LIMIT, "time_limit")));
    OK(polycut_options_set(options, "time_limit", "inf"));
    OK(polycut_options_set(options, "node_limit", "0"));
    OK(polycut_result_free(solved(POLYCUT_STATUS_NODE_LIMIT, "node_limit")));
    OK(polycut_options_set(options, "node_limit", "inf"));
}

typedef struct {
    int32_t answer;
    int calls;
} script;

static int32_t call_back_in(void *user) {
    polycut_result *result;
    BUSY(polycut_model_set_objective(model, POLYCUT_MAXIMIZE, 0), "model is in use");
    BUSY(polycut_model_free(model), "model is in use");
    BUSY(polycut_options_set(options, "gap", "1"), "options is in use");
    BUSY(polycut_options_free(options), "options is in use");
    BUSY(polycut_model_solve(model, NULL, &result), "a solve is running on this thread");
    CHECK(has_size(model, 3, 0, 1));
    ((script *)user)->calls++;
    return ((script *)user)->answer;
}

static int32_t log_line(void *user, const char *line) {
    size_t length = strlen(line);
    CHECK(length == 0 || line[length - 1] != '\n');
    return call_back_in(user);
}

static void callbacks(void) {
    polycut_result *result = NULL;
    script log = {0, 0}, interrupt = {0, 0};
    OK(polycut_options_set_log(options, log_line, &log));
    OK(polycut_options_set_interrupt(options, call_back_in, &interrupt));
    the_optimum();
    CHECK(log.calls > 1 && interrupt.calls > 0);

    interrupt.answer = 1;
    OK(polycut_result_free(solved(POLYCUT_STATUS_INTERRUPTED, "interrupted")));
    interrupt.answer = -3;
    FAILS(polycut_model_solve(model, options, &result), POLYCUT_ERROR_CALLBACK, "interrupt callback returned -3");
    OK(polycut_options_set_interrupt(options, NULL, NULL));
    log.answer = 5;
    log.calls = 0;
    FAILS(polycut_model_solve(model, options, &result), POLYCUT_ERROR_CALLBACK, "log callback returned 5");
    CHECK(log.calls == 1 && result == NULL);
    OK(polycut_options_set_log(options, NULL, NULL));
    the_optimum();
}

static void models_without_an_optimum(void) {
    double objective;
    const double *solution = LP_POINT;
    int32_t count = -1;
    OK(polycut_model_set_objective(model, POLYCUT_MAXIMIZE, 0));
    OK(polycut_result_free(solved(POLYCUT_STATUS_UNBOUNDED, "unbounded")));
    add_count_row(model, 3, INFINITY);
    polycut_result *result = solved(POLYCUT_STATUS_INFEASIBLE, "infeasible");
    OK(polycut_result_values(result, &objective, NULL, NULL));
    OK(polycut_result_solution(result, &count, &solution));
    CHECK(isnan(objective) && count == 0 && solution == NULL);
    OK(polycut_result_free(result));
}

/* (4 x0 - 4)^2 + (4 x1 - 4)^2 leaves only x0 = x1 = 1, where the rest of the objective is -2. */
static void least_squares(void) {
    const double matrix[] = {4, 0, 0, 4}, targets[] = {4, 4}, bad[] = {4, NAN};
    polycut_model *own = small_model();
    polycut_result *result;
    double objective;
    FAILS(polycut_model_add_least_squares(own, 2, FIRST_TWO, 2, matrix, bad), POLYCUT_ERROR_ARGUMENT, "target 1");
    OK(polycut_model_add_least_squares(own, 2, FIRST_TWO, 2, matrix, targets));
    OK(polycut_model_solve(own, NULL, &result));
    OK(polycut_result_values(result, &objective, NULL, NULL));
    NEAR(objective, -2);
    OK(polycut_result_free(result));
    OK(polycut_model_free(own));
}

/* With 3 x0 x0 + 2 x1 x1 in the objective, the values are 0, 2, 3 and 3. */
static void a_start_and_a_quadratic_objective(void) {
    const double convex[] = {3, 2}, concave[] = {-1}, start[] = {1, NAN, NAN, NAN, NAN};
    const int32_t head[] = {2};
    polycut_model *own = small_model();
    polycut_options *started;
    polycut_result *result;
    double objective;
    FAILS(polycut_model_add_quadratic_objective(own, 1, head, head, concave), POLYCUT_ERROR_UNSUPPORTED, "refused");
    CHECK(has_size(own, 3, 0, 1));
    OK(polycut_model_add_quadratic_objective(own, 2, FIRST_TWO, FIRST_TWO, convex));
    OK(polycut_model_solve(own, NULL, &result));
    OK(polycut_result_values(result, &objective, NULL, NULL));
    NEAR(objective, 0);
    OK(polycut_result_free(result));
    OK(polycut_options_new(&started));
    OK(polycut_options_set(started, "node_limit", "0"));
    OK(polycut_options_set_start(started, 2, start));
    OK(polycut_model_solve(own, started, &result));
    OK(polycut_result_values(result, &objective, NULL, NULL));
    NEAR(objective, 2);
    OK(polycut_result_free(result));
    OK(polycut_options_set_start(started, 5, start));
    REFUSED(polycut_model_solve(own, started, &result), "5 values");
    OK(polycut_options_free(started));
    OK(polycut_model_free(own));
}

static void run(void) {
    REFUSED(polycut_model_solve(model, NULL, NULL), "result is NULL");
    the_optimum();
    limits();
    a_start_and_a_quadratic_objective();
    least_squares();
    callbacks();
    models_without_an_optimum();
}

#endif

int main(void) {
    model = small_model();
    OK(polycut_options_new(&options));
    run();
    OK(polycut_options_free(options));
    OK(polycut_model_free(model));
    return 0;
}
