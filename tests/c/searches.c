/* polycut's own search as a service, on a cone with the optimum -2 at x = (1, 1), z = 5. */
#include "support.h"

typedef struct {
    int32_t accepts, code, calls;
} host;

static int32_t check_solution(void *user, int32_t count, const double *values, int32_t *accepted) {
    host *self = (host *)user;
    CHECK(count == 3 && values[2] >= sqrt(9 * values[0] + 16 * values[1]) - 1e-6 && *accepted == 0);
    self->calls++;
    *accepted = self->accepts;
    return self->code;
}

#ifndef WITHOUT_HIGHS
/* Frees the result. */
static void check_end(polycut_result *result, int32_t expected_status, double expected_bound) {
    int32_t status;
    double bound;
    OK(polycut_result_status(result, &status, NULL));
    OK(polycut_result_values(result, NULL, &bound, NULL));
    CHECK(status == expected_status && bound <= expected_bound + 1e-9 && bound > expected_bound - 1e-3);
    OK(polycut_result_free(result));
}

static void a_node_is_searched_and_fixed(polycut_handler *handler) {
    double lower[] = {0, 0, 0}, upper[] = {1, 0, 1e30};
    const double cutoff = -2.5;
    polycut_result *result;
    OK(polycut_handler_search(handler, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, &result));
    check_end(result, POLYCUT_STATUS_OPTIMAL, -2);
    OK(polycut_handler_search(handler, NULL, 0, NULL, NULL, &cutoff, NULL, NULL, NULL, &result));
    check_end(result, POLYCUT_STATUS_INFEASIBLE, cutoff);
    OK(polycut_handler_search(handler, NULL, 3, lower, upper, NULL, NULL, NULL, NULL, &result));
    check_end(result, POLYCUT_STATUS_OPTIMAL, -1);
    CHECK(lower[0] == 1);
}

static void a_refused_solution_fixes_nothing(polycut_handler *handler) {
    double lower[] = {0, 0, 0}, upper[] = {1, 1, 1e30};
    host refusing = {0, 0, 0}, failing = {1, 7, 0};
    polycut_result *result;
    OK(polycut_handler_search(handler, NULL, 3, lower, upper, NULL, NULL, check_solution, &refusing, &result));
    check_end(result, POLYCUT_STATUS_OPTIMAL, -2);
    CHECK(refusing.calls > 0 && lower[0] == 0 && lower[1] == 0 && upper[0] == 1 && upper[1] == 1);
    FAILS(polycut_handler_search(handler, NULL, 3, lower, upper, NULL, NULL, check_solution, &failing, &result),
          POLYCUT_ERROR_CALLBACK, "returned 7");
    CHECK(failing.calls == 1);
}
#endif

int main(void) {
    polycut_handler *handler = handler_of(small_model(), 0);
    double lower[] = {0, 0, 0}, upper[] = {1, 1, 1e30};
    const double negative = -1, nothing = NAN;
    polycut_result *result;
#ifdef WITHOUT_HIGHS
    FAILS(polycut_handler_search(handler, NULL, 0, NULL, NULL, NULL, NULL, check_solution, NULL, &result),
          POLYCUT_ERROR_NOT_BUILT_IN, "HiGHS");
#else
    a_node_is_searched_and_fixed(handler);
    a_refused_solution_fixes_nothing(handler);
#endif
    REFUSED(polycut_handler_search(handler, NULL, 2, lower, upper, NULL, NULL, NULL, NULL, &result), "lower");
    REFUSED(polycut_handler_search(handler, NULL, 3, lower, NULL, NULL, NULL, NULL, NULL, &result), "upper");
    REFUSED(polycut_handler_search(handler, NULL, 3, lower, upper, &nothing, NULL, NULL, NULL, &result), "cutoff");
    REFUSED(polycut_handler_search(handler, NULL, 3, lower, upper, NULL, &negative, NULL, NULL, &result), "budget");
    REFUSED(polycut_handler_search(handler, NULL, 3, lower, upper, NULL, NULL, NULL, NULL, NULL), "result");
    OK(polycut_handler_free(handler));
    return 0;
}
