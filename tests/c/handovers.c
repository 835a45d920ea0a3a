/* The hand-over, on a cone with the values 0, -1, 1 and -2; the last is the optimum, at x = (1, 1), z = 5. */
#include "support.h"

static const double WORSE[] = {1, 0, 3}, BEST[] = {1, 1, 5};

/* Frees the model, which the hand-over must not need. */
static polycut_handover *handover_of(polycut_model *model) {
    polycut_handover *handover;
    OK(polycut_handover_new(model, &handover));
    OK(polycut_model_free(model));
    return handover;
}

static double ask(const polycut_handover *handover, const char *name, double value) {
    double answer;
    OK(polycut_handover_ask(handover, name, value, &answer));
    return answer;
}

static int32_t keeps(polycut_handover *handover, const double *solution, double bound, int32_t proved) {
    int32_t kept = -1;
    OK(polycut_handover_record(handover, 3, solution, bound, proved, &kept));
    return kept;
}

static void the_best_solution_and_bound_are_kept(void) {
    polycut_handover *it = handover_of(small_model());
    CHECK(ask(it, "objective", NAN) == INFINITY && ask(it, "bound", NAN) == -INFINITY);
    CHECK(keeps(it, WORSE, -2.1, 0) && keeps(it, BEST, -3, 0) && !keeps(it, WORSE, NAN, 0) && !keeps(it, NULL, NAN, 0));
    CHECK(ask(it, "objective", NAN) == -2 && ask(it, "bound", NAN) == -2.1);
    CHECK(!ask(it, "within_gap", -2) && ask(it, "matched", -2) && !ask(it, "matched", -1) && !ask(it, "settled", -2));
    OK(polycut_handover_tell(it, "gap", 0.06));
    CHECK(ask(it, "within_gap", -2) && ask(it, "good_enough", -2) && !ask(it, "within_gap", NAN));
    /* A proof is for a model with more constraints, so even a worse solution replaces the best. */
    CHECK(keeps(it, WORSE, -1, 1) && ask(it, "settled", -1) && ask(it, "finished", NAN));
    CHECK(ask(it, "beats_bound", -1.01) && !ask(it, "beats_bound", -1.00001));
    OK(polycut_handover_free(it));
}

static void a_maximum_has_its_own_sense(void) {
    polycut_model *model = small_model();
    OK(polycut_model_set_objective(model, POLYCUT_MAXIMIZE, 10));
    polycut_handover *it = handover_of(model);
    CHECK(keeps(it, BEST, 20, 0) && keeps(it, WORSE, 30, 0) && !keeps(it, BEST, NAN, 0));
    CHECK(ask(it, "objective", NAN) == 9 && ask(it, "bound", NAN) == 20 && ask(it, "beats_bound", 21));
    OK(polycut_handover_free(it));
}

static void a_final_answer_is_held_against_what_is_sure(void) {
    polycut_handover *it = handover_of(small_model());
    CHECK(keeps(it, BEST, -2, 1));
    CHECK(!ask(it, "contradicts", -2) && ask(it, "contradicts", -3) && ask(it, "contradicts", -1));
    CHECK(ask(it, "contradicts", NAN));
    OK(polycut_handover_tell(it, "relaxation", 1));
    CHECK(!ask(it, "contradicts", 0) && !ask(it, "contradicts", NAN) && !ask(it, "finished", NAN));
    OK(polycut_handover_tell(it, "incumbent", -1));
    OK(polycut_handover_tell(it, "incumbent", -3));
    CHECK(ask(it, "contradicts", 0) && !ask(it, "contradicts", -1));
    OK(polycut_handover_free(it));
}

static void the_stages_share_the_limits(void) {
    polycut_handover *it = handover_of(small_model());
    OK(polycut_handover_tell(it, "last_stage", 1));
    CHECK(ask(it, "time_left", NAN) == INFINITY && ask(it, "last_work_left", NAN) == INFINITY);
    OK(polycut_handover_tell(it, "work_limit", 100));
    OK(polycut_handover_tell(it, "work_spent", 30));
    NEAR(ask(it, "work_left", NAN), 60);
    NEAR(ask(it, "last_work_left", NAN), 70);
    OK(polycut_handover_tell(it, "work_spent", 80));
    NEAR(ask(it, "work_left", NAN), 0);
    NEAR(ask(it, "last_work_left", NAN), 10);
    OK(polycut_handover_tell(it, "node_limit", 5));
    OK(polycut_handover_tell(it, "nodes_spent", 7));
    CHECK(ask(it, "nodes_left", NAN) == 1 && ask(it, "finished", NAN));
    OK(polycut_handover_free(it));
}

static void the_search_comes_first(void) {
    polycut_handover *it = handover_of(small_model());
    polycut_options *options;
    polycut_result *result;
    OK(polycut_options_new(&options));
    OK(polycut_options_set(options, "search", "off"));
    OK(polycut_handover_search(it, options, &result));
    CHECK(!result && !ask(it, "finished", NAN));
    OK(polycut_handover_search(it, NULL, &result));
#ifdef WITHOUT_HIGHS
    CHECK(!result);
#else
    CHECK(result && ask(it, "proved", NAN) && ask(it, "finished", NAN) && ask(it, "closes_tree", -1) == 0);
    NEAR(ask(it, "objective", NAN), -2);
    OK(polycut_result_free(result));
    REFUSED(polycut_handover_search(it, NULL, &result), "comes first");
#endif
    OK(polycut_options_free(options));
    OK(polycut_handover_free(it));
}

static void a_bad_argument_changes_nothing(void) {
    polycut_handover *it = handover_of(small_model());
    const double endless[] = {1, 1, INFINITY};
    double answer;
    REFUSED(polycut_handover_tell(it, "gaps", 1), "'gaps'");
    REFUSED(polycut_handover_tell(it, "gap", -1), "gap");
    REFUSED(polycut_handover_tell(it, "incumbent", NAN), "incumbent");
    REFUSED(polycut_handover_ask(it, "gaps", NAN, &answer), "'gaps'");
    REFUSED(polycut_handover_ask(it, "gap", NAN, NULL), "answer");
    REFUSED(polycut_handover_record(it, 2, BEST, -2, 0, NULL), "solution");
    REFUSED(polycut_handover_record(it, 3, endless, -2, 0, NULL), "solution[2]");
    REFUSED(polycut_handover_record(it, 3, BEST, -2, 2, NULL), "proved");
    REFUSED(polycut_handover_search(it, NULL, NULL), "result");
    REFUSED(polycut_handover_new(NULL, &it), "model");
    CHECK(ask(it, "objective", NAN) == INFINITY && ask(it, "bound", NAN) == -INFINITY);
    OK(polycut_handover_free(it));
}

int main(void) {
    the_best_solution_and_bound_are_kept();
    a_maximum_has_its_own_sense();
    a_final_answer_is_held_against_what_is_sure();
    the_stages_share_the_limits();
    the_search_comes_first();
    a_bad_argument_changes_nothing();
    return 0;
}
