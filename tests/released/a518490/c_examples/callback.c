/* Cuts through a callback, as a solver's cut callback would pass them on.
 *
 * The cone is sqrt(9 x0 + 16 x1) <= x2. The row x0 + x1 <= 1 strengthens its cut to 3 x0 + 4 x1 <= x2. */
#include <math.h>
#include <polycut.h>
#include <stdio.h>

typedef struct {
    int count;
    double last[3];
} cut_pool;

/* A host would add the row to its LP here, and return 1 if it could not. */
static int32_t take_cut(void *user, int32_t count, const int32_t *columns, const double *values, double lower,
                        double upper, uint32_t flags, const char *family) {
    cut_pool *pool = (cut_pool *)user;
    printf("%s, %s: %g <=", family, flags & POLYCUT_ROW_LOCAL ? "local" : "global", lower);
    for (int32_t k = 0; k < count; k++) {
        printf(" %+g x%d", values[k], (int)columns[k]);
        pool->last[columns[k]] = values[k];
    }
    printf(" <= %.6f\n", upper);
    pool->count++;
    return 0;
}

int main(void) {
    const double lower[] = {0, 0, 0}, upper[] = {1, 1, INFINITY}, weights[] = {9, 16};
    const double ones[] = {1, 1}, row_lower = -INFINITY, row_upper = 1, point[] = {0.5, 0.5, 3.0};
    const int32_t integer[] = {1, 1, 0}, binaries[] = {0, 1}, starts[] = {0, 2};
    polycut_model *model = NULL;
    polycut_handler *handler = NULL;
    cut_pool pool = {0, {0, 0, 0}};

    if (polycut_model_new(&model) || polycut_model_add_columns(model, 3, NULL, lower, upper, integer) ||
        polycut_model_add_rows(model, 1, starts, binaries, ones, &row_lower, &row_upper) ||
        polycut_model_add_plain_cone(model, 2, binaries, weights, 0.0, 2) ||
        polycut_handler_new(model, NULL, 0, &handler) ||
        polycut_handler_separate_each(handler, 3, point, NULL, NULL, 0, take_cut, &pool))
        fprintf(stderr, "%s\n", polycut_last_error());
    polycut_handler_free(handler);
    polycut_model_free(model);
    return !(pool.count == 1 && fabs(pool.last[0] + 3 * pool.last[2]) < 1e-6 &&
             fabs(pool.last[1] + 4 * pool.last[2]) < 1e-6);
}
