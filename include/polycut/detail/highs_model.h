/* Part of polycut/highs.h: reads the model and the options of the caller's HiGHS. */
#ifndef POLYCUT_DETAIL_HIGHS_MODEL_H
#define POLYCUT_DETAIL_HIGHS_MODEL_H

#include "highs_failure.h"

/* HiGHS copies a text option whole, also past its kHighsMaximumStringLength of 512. The long ones are paths, so this is PATH_MAX. */
enum { POLYCUT_DETAIL_OPTION_LENGTH = 4096 };

static inline int polycut_detail_read_columns(polycut_detail_failure *failure, const void *highs, polycut_model *model) {
    for (HighsInt column = 0; column < Highs_getNumCol(highs); column++) {
        HighsInt count, entries, kind = kHighsVarTypeContinuous;
        double cost, lower, upper;
        if (!polycut_detail_highs_ok(failure, Highs_getColsByRange(highs, column, column, &count, &cost, &lower, &upper,
                                                                   &entries, NULL, NULL, NULL)) ||
            !polycut_detail_highs_ok(failure, Highs_getColIntegrality(highs, column, &kind)))
            return 0;
        if (kind == kHighsVarTypeSemiContinuous || kind == kHighsVarTypeSemiInteger)
            return polycut_detail_fail(failure, POLYCUT_ERROR_UNSUPPORTED,
                                       "a column is semi-continuous or semi-integer: switch it on by a binary instead");
        const int32_t integer = kind != kHighsVarTypeContinuous;
        if (!polycut_detail_ok(failure, polycut_model_add_columns(model, 1, &cost, &lower, &upper, &integer))) return 0;
    }
    return 1;
}

static inline int polycut_detail_read_rows(polycut_detail_failure *failure, const void *highs, polycut_model *model) {
    HighsInt rows = Highs_getNumRow(highs), entries = Highs_getNumNz(highs);
    if (rows == 0) return 1;
    int32_t *starts = POLYCUT_DETAIL_RESIZE(int32_t, NULL, rows + 1);
    int32_t *columns = POLYCUT_DETAIL_RESIZE(int32_t, NULL, entries);
    double *values = POLYCUT_DETAIL_RESIZE(double, NULL, entries);
    double *lower = POLYCUT_DETAIL_RESIZE(double, NULL, rows), *upper = POLYCUT_DETAIL_RESIZE(double, NULL, rows);
    memset(starts, 0, (size_t)rows * sizeof(int32_t));
    int ok = polycut_detail_highs_ok(
        failure, Highs_getRowsByRange(highs, 0, rows - 1, &rows, lower, upper, &entries, starts, columns, values));
    /* HiGHS leaves out the end of the last row. */
    starts[rows] = entries;
    ok = ok && polycut_detail_ok(failure, polycut_model_add_rows(model, rows, starts, columns, values, lower, upper));
    free(starts);
    free(columns);
    free(values);
    free(lower);
    free(upper);
    return ok;
}

/* Fills an empty model. */
static inline int polycut_detail_read_model(polycut_detail_failure *failure, const void *highs, int32_t count,
                                            polycut_cone *const *cones, polycut_model *model) {
    HighsInt sense = kHighsObjSenseMinimize;
    double constant = 0;
    if (Highs_getHessianNumNz(highs) > 0)
        return polycut_detail_fail(failure, POLYCUT_ERROR_UNSUPPORTED,
                                   "the objective is quadratic: bound it by a column in a rotated cone instead");
    int ok = polycut_detail_read_columns(failure, highs, model) && polycut_detail_read_rows(failure, highs, model) &&
             polycut_detail_highs_ok(failure, Highs_getObjectiveSense(highs, &sense)) &&
             polycut_detail_highs_ok(failure, Highs_getObjectiveOffset(highs, &constant));
    const int32_t own_sense = sense == kHighsObjSenseMaximize ? POLYCUT_MAXIMIZE : POLYCUT_MINIMIZE;
    ok = ok && polycut_detail_ok(failure, polycut_model_set_objective(model, own_sense, constant));
    for (int32_t cone = 0; ok && cone < count; cone++)
        ok = polycut_detail_ok(failure, polycut_model_add_cone(model, cones[cone]));
    return ok;
}

/* Some are left out: the copy would overwrite the caller's files, some solvers ignore integrality, a bound on the
 * objective would pass for infeasibility, and only the MIPs write a log. */
static inline HighsInt polycut_detail_copy_option(const void *from, void *to, const char *name) {
    HighsInt type = kHighsOptionTypeString, whole = 0;
    double number = 0;
    char text[POLYCUT_DETAIL_OPTION_LENGTH];
    if (strstr(name, "file") || !strcmp(name, "solver") || !strcmp(name, "objective_bound") || !strcmp(name, "output_flag"))
        return kHighsStatusOk;
    if (Highs_getOptionType(from, name, &type) == kHighsStatusError) return kHighsStatusError;
    if (type == kHighsOptionTypeBool)
        return Highs_getBoolOptionValue(from, name, &whole) ? kHighsStatusError : Highs_setBoolOptionValue(to, name, whole);
    if (type == kHighsOptionTypeInt)
        return Highs_getIntOptionValue(from, name, &whole) ? kHighsStatusError : Highs_setIntOptionValue(to, name, whole);
    if (type == kHighsOptionTypeDouble)
        return Highs_getDoubleOptionValue(from, name, &number) ? kHighsStatusError
                                                               : Highs_setDoubleOptionValue(to, name, number);
    return Highs_getStringOptionValue(from, name, text) ? kHighsStatusError : Highs_setStringOptionValue(to, name, text);
}

static inline int polycut_detail_copy_options(polycut_detail_failure *failure, const void *from, void *to) {
    int ok = 1;
    for (HighsInt index = 0; ok && index < Highs_getNumOptions(from); index++) {
        char *name = NULL;
        ok = polycut_detail_highs_ok(failure, Highs_getOptionName(from, index, &name)) &&
             polycut_detail_highs_ok(failure, polycut_detail_copy_option(from, to, name));
        free(name);
    }
    return ok;
}

#endif
