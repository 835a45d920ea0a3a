/* Checks and the model that the C tests share. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <math.h>
#include <polycut.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline void check_at(int holds, const char *what, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, what, polycut_last_error());
    exit(1);
}

#define CHECK(condition) check_at(!!(condition), #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == POLYCUT_OK)
#define NEAR(value, expected) CHECK(fabs((value) - (expected)) <= 1e-6)
#define SAME(text, expected) CHECK(strcmp(text, expected) == 0)
#define FAILS(call, code, words) CHECK((call) == (code) && strstr(polycut_last_error(), words))
#define REFUSED(call, words) FAILS(call, POLYCUT_ERROR_ARGUMENT, words)
#define BUSY(call, words) FAILS(call, POLYCUT_ERROR_BUSY, words)

#define EVERY_CAPABILITY (POLYCUT_HOST_EXTRA_COLUMNS | POLYCUT_HOST_LOCAL_ROWS | POLYCUT_HOST_CONTINUOUS_BRANCHING)

static const int32_t FIRST_TWO[] = {0, 1};
/* The small model's cut here is 3 x0 + 2 x1 <= x2. */
static const double LP_POINT[] = {0.75, 0.5, 3.1};

/* Minimise -4 x0 - 3 x1 + x2, with binary x0 and x1 and sqrt(9 x0 + 16 x1) <= x2.
 * The values are 0 at (0, 0), -1 at (1, 0), 1 at (0, 1) and -2 at (1, 1). */
static inline polycut_model *small_model(void) {
    const double cost[] = {-4, -3, 1}, lower[] = {0, 0, 0}, upper[] = {1, 1, 1e30}, weights[] = {9, 16};
    const int32_t integer[] = {1, 1, 0};
    polycut_model *model;
    OK(polycut_model_new(&model));
    OK(polycut_model_add_columns(model, 3, cost, lower, upper, integer));
    OK(polycut_model_add_plain_cone(model, 2, FIRST_TWO, weights, 0, 2));
    return model;
}

/* Adds lower <= x0 + x1 <= upper. */
static inline void add_count_row(polycut_model *model, double lower, double upper) {
    const int32_t starts[] = {0, 2};
    const double ones[] = {1, 1};
    OK(polycut_model_add_rows(model, 1, starts, FIRST_TWO, ones, &lower, &upper));
}

/* Frees the model, which the handler must not need. */
static inline polycut_handler *handler_of(polycut_model *model, uint32_t capabilities) {
    polycut_handler *handler;
    OK(polycut_handler_new(model, NULL, capabilities, &handler));
    OK(polycut_model_free(model));
    return handler;
}

typedef struct {
    int32_t count;
    const int32_t *starts, *columns;
    const double *values, *lower, *upper;
} batch;

static inline batch batch_of(const polycut_rows *rows) {
    batch it;
    OK(polycut_rows_get(rows, &it.count, &it.starts, &it.columns, &it.values, &it.lower, &it.upper));
    return it;
}

static inline double coefficient(batch rows, int32_t row, int32_t column) {
    for (int32_t k = rows.starts[row]; k < rows.starts[row + 1]; k++)
        if (rows.columns[k] == column) return rows.values[k];
    return 0;
}

/* Checks that the batch is the one row first x0 + second x1 <= x2, at any scale. */
static inline void check_only_cut(const polycut_rows *cuts, double first, double second) {
    batch rows = batch_of(cuts);
    CHECK(rows.count == 1 && rows.starts[0] == 0 && rows.starts[1] == 3 && rows.lower[0] == -INFINITY);
    double scale = -coefficient(rows, 0, 2);
    CHECK(scale > 0);
    NEAR(coefficient(rows, 0, 0) / scale, first);
    NEAR(coefficient(rows, 0, 1) / scale, second);
    NEAR(rows.upper[0], 0);
}

static inline int has_size(const polycut_model *model, int32_t columns, int32_t rows, int32_t cones) {
    int32_t size[3];
    OK(polycut_model_size(model, &size[0], &size[1], &size[2]));
    return size[0] == columns && size[1] == rows && size[2] == cones;
}

static inline int is_feasible(const polycut_model *model, int32_t count, const double *point) {
    int32_t feasible = -1;
    OK(polycut_model_is_feasible(model, count, point, &feasible));
    return feasible;
}

#endif
