/* A node's convex bound, on a cone with the optimum -2 at x = (1, 1), z = 5. */
#include "support.h"

static void the_bound_is_the_optimum_and_fixes_what_cannot_beat_the_cutoff(void) {
    polycut_handler *handler = handler_of(small_model(), 0);
    double lower[] = {0, 0, 0}, upper[] = {1, 1, 1e30}, bound;
    const double cutoff = -1.9;
    int32_t found;
    polycut_rows *row;
    OK(polycut_rows_new(&row));
    OK(polycut_handler_node_bound(handler, 3, lower, upper, NULL, row, &bound, &found));
    CHECK(found && bound <= -2 && bound > -2.01 && batch_of(row).count == 1);
    CHECK(lower[0] == 0 && lower[1] == 0 && upper[2] == 1e30);
    OK(polycut_handler_node_bound(handler, 3, lower, upper, &cutoff, row, &bound, &found));
    CHECK(found && lower[0] == 1 && lower[1] == 1);
    /* Without x0 the best value is 0. */
    lower[0] = upper[0] = lower[1] = 0;
    OK(polycut_handler_node_bound(handler, 3, lower, upper, &cutoff, row, &bound, &found));
    CHECK(found && bound >= cutoff && bound <= 0 && batch_of(row).count == 0);
    REFUSED(polycut_handler_node_bound(handler, 2, lower, upper, NULL, row, &bound, &found), "lower");
    REFUSED(polycut_handler_node_bound(handler, 3, lower, upper, NULL, row, NULL, &found), "bound");
    OK(polycut_rows_free(row));
    OK(polycut_handler_free(handler));
}

int main(void) {
    the_bound_is_the_optimum_and_fixes_what_cannot_beat_the_cutoff();
    return 0;
}
