/* Other functions than the root, dense quadratics, conic cuts and the caller's own knowledge. */
#include "support.h"

/* Two binaries, a column in [0, 1], and the head. */
static polycut_model *columns_only(void) {
    const double cost[] = {0, 0, 0, 1}, lower[] = {0, 0, 0, 0}, upper[] = {1, 1, 1, 1e30};
    const int32_t integer[] = {1, 1, 0, 0};
    polycut_model *model;
    OK(polycut_model_new(&model));
    OK(polycut_model_add_columns(model, 4, cost, lower, upper, integer));
    return model;
}

static polycut_cone *cone_with(const double *weights) {
    const int32_t head = 3;
    const double one = 1;
    polycut_cone *cone;
    OK(polycut_cone_new_ordinary(1, &head, &one, 0, &cone));
    if (weights) OK(polycut_cone_add_linear(cone, 2, FIRST_TWO, weights, 0));
    return cone;
}

static polycut_handler *handler_for(polycut_cone *cone, uint32_t capabilities) {
    polycut_model *model = columns_only();
    OK(polycut_model_add_cone(model, cone));
    OK(polycut_cone_free(cone));
    return handler_of(model, capabilities);
}

static const double POINT[] = {0.75, 0.5, 0, 0};

static void check_slopes(const polycut_rows *cuts, double first, double second) {
    batch rows = batch_of(cuts);
    CHECK(rows.count == 1);
    NEAR(-coefficient(rows, 0, 0) / coefficient(rows, 0, 3), first);
    NEAR(-coefficient(rows, 0, 1) / coefficient(rows, 0, 3), second);
}

static void check_cut(polycut_handler *handler, polycut_rows *cuts, double first, double second) {
    OK(polycut_handler_separate(handler, 4, POINT, NULL, NULL, 1, cuts));
    check_slopes(cuts, first, second);
    OK(polycut_handler_free(handler));
}

static int32_t capped(void *failure, double t, double *value) {
    *value = fmin(t, 10);
    return *(int32_t *)failure;
}

static int32_t largest(void *user, int32_t count, const uint8_t *members, double *value) {
    (void)user;
    *value = members[1] ? 7 : 2 * members[0];
    return count != 2;
}

static int32_t at_most_one(void *user, int32_t count, const int32_t *columns, const double *weights, double *bounds) {
    (void)user;
    CHECK(count == 2 && columns[0] == 0 && weights[1] == 16 && bounds[1] == 9);
    bounds[1] = 0;
    return 0;
}

static void functions(polycut_rows *cuts) {
    const double fourths[] = {16, 65}, weights[] = {9, 16};
    int32_t failure = 0;
    polycut_cone *cone = cone_with(fourths);
    REFUSED(polycut_cone_set_power(cone, 1.5), "exponent is 1.5");
    OK(polycut_cone_set_power(cone, 0.25));
    check_cut(handler_for(cone, 0), cuts, 2, 1);

    cone = cone_with(weights);
    REFUSED(polycut_cone_set_concave(cone, NULL, NULL), "callback is NULL");
    OK(polycut_cone_set_concave(cone, capped, &failure));
    polycut_handler *handler = handler_for(cone, 0);
    failure = 5;
    FAILS(polycut_handler_separate(handler, 4, POINT, NULL, NULL, 1, cuts), POLYCUT_ERROR_CALLBACK, "returned 5");
    failure = 0;
    check_cut(handler, cuts, 9, 1);

    cone = cone_with(NULL);
    REFUSED(polycut_cone_set_function(cone, 2, FIRST_TWO, 2, largest, NULL), "submodular is 2");
    OK(polycut_cone_set_function(cone, 2, FIRST_TWO, 1, largest, NULL));
    check_cut(handler_for(cone, 0), cuts, 2, 5);
}

static void quadratics(polycut_rows *cuts) {
    const double diagonal[] = {9, 0, 0, 16}, indefinite[] = {1, 3, 3, 1}, lopsided[] = {1, 0.5, 0, 1};
    polycut_cone *cone = cone_with(NULL);
    REFUSED(polycut_cone_add_quadratic(cone, 2, FIRST_TWO, indefinite), "least eigenvalue is -2.000000e0");
    REFUSED(polycut_cone_add_quadratic(cone, 2, FIRST_TWO, lopsided), "not symmetric");
    OK(polycut_cone_add_quadratic(cone, 2, FIRST_TWO, diagonal));
    check_cut(handler_for(cone, 0), cuts, 3, 2);
}

static void own_knowledge(polycut_rows *cuts) {
    const double weights[] = {9, 16}, own[] = {1, 4};
    polycut_handler *handler = handler_for(cone_with(weights), 0);
    REFUSED(polycut_handler_lift(handler, 1, 2, FIRST_TWO, own, 0, 4, POINT, cuts), "cone 1 does not exist");
    OK(polycut_handler_lift(handler, 0, 2, FIRST_TWO, own, 0, 4, POINT, cuts));
    check_slopes(cuts, 1, 4);
    OK(polycut_handler_add_prefix_bound(handler, 0, at_most_one, NULL));
    check_cut(handler, cuts, 3, 4);
}

/* sqrt(16 x0 + 24 x1 + 9 y^2) has the sums 9, 25 and 49 at y = 1, so the cut is 3 |y| + 2 x0 + 2 x1 <= z. */
static void conic_cuts(polycut_rows *rows) {
    const double weights[] = {16, 24}, one = 1;
    const int32_t y = 2;
    double point[16] = {0.75, 0.5, 1, 0};
    int32_t inner = -1, before, after, added;
    polycut_cone *cone = cone_with(weights);
    OK(polycut_cone_add_square(cone, 9, 1, &y, &one, 0));
    polycut_handler *handler = handler_for(cone, POLYCUT_HOST_EXTRA_COLUMNS);
    OK(polycut_handler_extra_column_count(handler, &before));
    OK(polycut_handler_conic_cut(handler, 0, 4 + before, point, rows, &inner));
    batch cut = batch_of(rows);
    CHECK(inner == 1 && cut.count == 4 && coefficient(cut, 0, 3) == 1 && coefficient(cut, 3, y) == 3);
    NEAR(coefficient(cut, 2, 0), 2);
    NEAR(coefficient(cut, 2, 1), 2);
    OK(polycut_handler_add_conic_cuts(handler, 4 + before, point, &added));
    OK(polycut_handler_extra_column_count(handler, &after));
    CHECK(added == 1 && after == before + 2);
    OK(polycut_handler_separate(handler, 4 + after, point, NULL, NULL, 0, rows));
    OK(polycut_handler_free(handler));
}

static void debug_solution(polycut_rows *cuts) {
    const double both[] = {1, 1, 5};
    polycut_model *model = small_model();
    polycut_options *options;
    polycut_handler *handler;
    OK(polycut_options_new(&options));
    OK(polycut_options_set_debug_solution(options, 2, both));
    REFUSED(polycut_handler_new(model, options, 0, &handler), "debug solution has 2 entries");
    OK(polycut_options_set_debug_solution(options, 3, both));
    OK(polycut_handler_new(model, options, 0, &handler));
    OK(polycut_handler_add_prefix_bound(handler, 0, at_most_one, NULL));
    FAILS(polycut_handler_separate(handler, 3, LP_POINT, NULL, NULL, 1, cuts), POLYCUT_ERROR_DEBUG_SOLUTION,
          "strengthened row");
    OK(polycut_handler_free(handler));
    OK(polycut_options_free(options));
    OK(polycut_model_free(model));
}

int main(void) {
    polycut_rows *rows;
    OK(polycut_rows_new(&rows));
    functions(rows);
    quadratics(rows);
    own_knowledge(rows);
    conic_cuts(rows);
    debug_solution(rows);
    OK(polycut_rows_free(rows));
    return 0;
}
