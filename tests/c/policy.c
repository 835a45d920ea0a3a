/* The search policy that hosts share, on a cone with the optimum -2 at x = (1, 1), z = 5. */
#include "support.h"

static uint32_t advice_at(polycut_handler *handler, const double *point, int32_t depth, double bound, int32_t *stalls) {
    const double cutoff = 20;
    uint32_t advice;
    OK(polycut_handler_advise(handler, 3, point, depth, bound, &cutoff, 100, &advice, stalls));
    return advice;
}

static void the_root_is_cut_until_its_bound_stalls(void) {
    polycut_handler *handler = handler_of(small_model(), 0);
    int round = 1;
    for (; round <= 30; round++) CHECK(advice_at(handler, LP_POINT, 0, 0.5 * round, NULL) & POLYCUT_ADVICE_SEPARATE);
    while (advice_at(handler, LP_POINT, 0, 15, NULL) & POLYCUT_ADVICE_SEPARATE) CHECK(++round < 100);
    OK(polycut_handler_free(handler));
}

static void a_node_is_cut_while_that_closes_its_gap(void) {
    polycut_handler *handler = handler_of(small_model(), 0);
    int32_t stalls;
    OK(polycut_handler_enter_node(handler, 10, 0, 0));
    CHECK(advice_at(handler, LP_POINT, 1, 14, &stalls) == (POLYCUT_ADVICE_SEPARATE | POLYCUT_ADVICE_IMPROVE));
    CHECK(advice_at(handler, LP_POINT, 1, 15, &stalls) == 0 && stalls == 0);
    /* A child that gains nothing stalls, and its own child gets a round for that. */
    OK(polycut_handler_enter_node(handler, 15, 1, stalls));
    CHECK(!(advice_at(handler, LP_POINT, 2, 15, &stalls) & POLYCUT_ADVICE_SEPARATE) && stalls == 1);
    OK(polycut_handler_enter_node(handler, 15, 0, stalls));
    CHECK((advice_at(handler, LP_POINT, 3, 15, &stalls) & POLYCUT_ADVICE_SEPARATE) && stalls == 2);
    REFUSED(polycut_handler_enter_node(handler, NAN, 0, 0), "parent_bound");
    REFUSED(polycut_handler_enter_node(handler, 0, 3, 0), "column 3");
    REFUSED(polycut_handler_enter_node(handler, 0, -1, -1), "stalls");
    OK(polycut_handler_free(handler));
}

static void an_integral_point_is_completed_once_and_then_settled(void) {
    polycut_handler *handler = handler_of(small_model(), 0);
    const double low[] = {1, 1, 4}, right[] = {1, 1, 5}, optimum = -2;
    double solution[3];
    int32_t answer;
    CHECK(advice_at(handler, low, 1, -3, NULL) & POLYCUT_ADVICE_COMPLETE);
    OK(polycut_handler_complete(handler, 3, low, 3, solution, &answer));
    CHECK(advice_at(handler, low, 1, -3, NULL) == POLYCUT_ADVICE_SEPARATE);
    OK(polycut_handler_settle(handler, 3, low, -3, &optimum, &answer));
    CHECK(answer == POLYCUT_SETTLEMENT_BRANCH);
    OK(polycut_handler_settle(handler, 3, right, -2, NULL, &answer));
    CHECK(answer == POLYCUT_SETTLEMENT_OFFER);
    OK(polycut_handler_settle(handler, 3, right, -2 - 1e-7, &optimum, &answer));
    CHECK(answer == POLYCUT_SETTLEMENT_CLOSE);
    REFUSED(polycut_handler_settle(handler, 2, right, -2, NULL, &answer), "point");
    OK(polycut_handler_free(handler));
}

static void a_barely_violated_cut_is_scaled_up_or_removed(void) {
    polycut_handler *handler = handler_of(small_model(), 0);
    const double point[] = {0.75, 0.5, 3.25 - 1e-6};
    polycut_rows *cuts;
    OK(polycut_rows_new(&cuts));
    OK(polycut_handler_separate(handler, 3, point, NULL, NULL, 1, cuts));
    REFUSED(polycut_handler_scale_cuts(handler, 3, point, 0, 1e4, cuts), "tolerance");
    OK(polycut_handler_scale_cuts(handler, 3, point, 1e-6, 1e4, cuts));
    check_only_cut(cuts, 3, 2);
    batch rows = batch_of(cuts);
    double activity = 0;
    for (int32_t column = 0; column < 3; column++) activity += coefficient(rows, 0, column) * point[column];
    CHECK(activity - rows.upper[0] > 5e-6);
    OK(polycut_handler_scale_cuts(handler, 3, point, 1e-2, 10, cuts));
    CHECK(batch_of(cuts).count == 0);
    OK(polycut_rows_free(cuts));
    OK(polycut_handler_free(handler));
}

int main(void) {
    the_root_is_cut_until_its_bound_stalls();
    a_node_is_cut_while_that_closes_its_gap();
    an_integral_point_is_completed_once_and_then_settled();
    a_barely_violated_cut_is_scaled_up_or_removed();
    return 0;
}
