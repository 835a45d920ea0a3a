/* Cuts at an LP point, for sqrt(9 x0 + 16 x1) <= x2 with binary x0 and x1. Prints 3 x0 + 2 x1 <= x2, scaled. */
#include <math.h>
#include <polycut.h>
#include <stdio.h>

int main(void) {
    const double lower[] = {0, 0, 0}, upper[] = {1, 1, INFINITY}, weights[] = {9, 16}, point[] = {0.75, 0.5, 3.1};
    const int32_t integer[] = {1, 1, 0}, under_root[] = {0, 1}, *starts, *columns;
    const double *values, *sides;
    int32_t count = 0;
    polycut_model *model = NULL;
    polycut_handler *handler = NULL;
    polycut_rows *cuts = NULL;

    if (polycut_model_new(&model) || polycut_model_add_columns(model, 3, NULL, lower, upper, integer) ||
        polycut_model_add_plain_cone(model, 2, under_root, weights, 0.0, 2) ||
        polycut_handler_new(model, NULL, 0, &handler) || polycut_rows_new(&cuts) ||
        polycut_handler_separate(handler, 3, point, NULL, NULL, 0, cuts) ||
        polycut_rows_get(cuts, &count, &starts, &columns, &values, NULL, &sides))
        fprintf(stderr, "%s\n", polycut_last_error());
    for (int32_t row = 0; row < count; row++) {
        for (int32_t k = starts[row]; k < starts[row + 1]; k++) printf("%+g x%d ", values[k], (int)columns[k]);
        printf("<= %.6f\n", sides[row]);
    }
    int expected = count == 1 && starts[1] == 3 && fabs(values[0] / values[1] - 3.0 / 2.0) < 1e-9;
    return polycut_rows_free(cuts) || polycut_handler_free(handler) || polycut_model_free(model) || !expected;
}
