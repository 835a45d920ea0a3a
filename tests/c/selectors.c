/* Selectors, on the small model: its sum 9 x0 + 16 x1 has the roots 0, 3, 4 and 5. */
#include "support.h"

enum { MOST_COLUMNS = 64 };
static const uint32_t SELECTORS = POLYCUT_HOST_EXTRA_COLUMNS | POLYCUT_HOST_SELECTORS;

static double violation(polycut_handler *handler, const double *point) {
    polycut_rows *extra;
    double most = 0;
    OK(polycut_rows_new(&extra));
    OK(polycut_handler_extra_rows(handler, extra));
    const batch rows = batch_of(extra);
    for (int32_t row = 0; row < rows.count; row++) {
        double activity = 0;
        for (int32_t k = rows.starts[row]; k < rows.starts[row + 1]; k++)
            activity += rows.values[k] * point[rows.columns[k]];
        most = fmax(most, fmax(rows.lower[row] - activity, activity - rows.upper[row]));
    }
    OK(polycut_rows_free(extra));
    return most;
}

/* Completes a point, and returns how many of its selectors are 1. */
static int complete(polycut_handler *handler, const double *point, double *solution) {
    int32_t extra, completion, integer[MOST_COLUMNS];
    int ones = 0;
    OK(polycut_handler_extra_column_count(handler, &extra));
    CHECK(3 + extra <= MOST_COLUMNS);
    OK(polycut_handler_extra_integers(handler, extra, integer));
    OK(polycut_handler_complete(handler, 3, point, 3 + extra, solution, &completion));
    CHECK(completion == POLYCUT_COMPLETION_SOLUTION && violation(handler, solution) <= 1e-9);
    for (int32_t i = 0; i < extra; i++) {
        CHECK(!integer[i] || solution[3 + i] == 0 || solution[3 + i] == 1);
        ones += integer[i] && solution[3 + i] == 1;
    }
    return ones;
}

static void a_refinement_makes_the_secant_exact(void) {
    polycut_handler *handler = handler_of(small_model(), SELECTORS);
    const double none[] = {0, 0, 0}, first[] = {1, 0, 0}, both[] = {1, 1, 0};
    double solution[MOST_COLUMNS];
    int32_t refined;
    /* The pieces end at the multiples of 5 / 16. */
    CHECK(complete(handler, none, solution) == 0 && complete(handler, both, solution) == 15);
    CHECK(complete(handler, first, solution) == 9);
    solution[2] = 2.999;
    CHECK(violation(handler, solution) <= 1e-9);

    OK(polycut_handler_refine_ranges(handler, 3, first, &refined));
    CHECK(refined == 1 && complete(handler, first, solution) > 9);
    solution[2] = 2.999;
    CHECK(violation(handler, solution) > 1e-5);
    OK(polycut_handler_refine_ranges(handler, 3, first, &refined));
    CHECK(refined == 0);
    OK(polycut_handler_free(handler));
}

static void misuse(void) {
    polycut_model *model = small_model();
    polycut_handler *handler;
    const double bad[] = {NAN, 0, 0};
    int32_t extra, answer;
    REFUSED(polycut_handler_new(model, NULL, POLYCUT_HOST_SELECTORS, &handler), "extra columns");
    handler = handler_of(model, POLYCUT_HOST_EXTRA_COLUMNS);
    REFUSED(polycut_handler_refine_ranges(handler, 3, LP_POINT, &answer), "selectors");
    OK(polycut_handler_extra_integers(handler, 0, NULL));
    OK(polycut_handler_free(handler));

    handler = handler_of(small_model(), SELECTORS);
    OK(polycut_handler_extra_column_count(handler, &extra));
    REFUSED(polycut_handler_extra_integers(handler, 1, &answer), "count");
    REFUSED(polycut_handler_extra_integers(handler, extra, NULL), "integer");
    REFUSED(polycut_handler_refine_ranges(handler, 2, LP_POINT, &answer), "point");
    REFUSED(polycut_handler_refine_ranges(handler, 3, bad, &answer), "point[0]");
    REFUSED(polycut_handler_refine_ranges(handler, 3, LP_POINT, NULL), "refined");
    OK(polycut_handler_free(handler));
}

int main(void) {
    a_refinement_makes_the_secant_exact();
    misuse();
    return 0;
}
