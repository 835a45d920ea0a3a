/* Part of polycut/highs.h: how its steps fail. Each returns 0 if it did, and the first cause is kept. */
#ifndef POLYCUT_DETAIL_HIGHS_FAILURE_H
#define POLYCUT_DETAIL_HIGHS_FAILURE_H

#include <interfaces/highs_c_api.h>
#include <math.h>
#include <polycut.h>
#include <stdlib.h>
#include <string.h>

#ifdef HIGHSINT64
#error "polycut/highs.h passes arrays of indices on as they are, and so needs a HiGHS with the default 32-bit HighsInt"
#endif

typedef struct {
    polycut_code code;
    const char *message;
} polycut_detail_failure;

static inline int polycut_detail_fail(polycut_detail_failure *failure, polycut_code code, const char *message) {
    if (failure->code == POLYCUT_OK) {
        failure->code = code;
        failure->message = message;
    }
    return 0;
}

static inline int polycut_detail_require(polycut_detail_failure *failure, int holds, const char *message) {
    return holds || polycut_detail_fail(failure, POLYCUT_ERROR_ARGUMENT, message);
}

static inline int polycut_detail_ok(polycut_detail_failure *failure, polycut_code code) {
    return code == POLYCUT_OK || polycut_detail_fail(failure, code, polycut_last_error());
}

static inline int polycut_detail_highs_ok(polycut_detail_failure *failure, HighsInt status) {
    return status != kHighsStatusError ||
           polycut_detail_fail(failure, POLYCUT_ERROR_INTERNAL, "a call of HiGHS failed; its log has the cause");
}

/* Resizes an array, which may be NULL. As everywhere in polycut, running out of memory ends the process. */
static inline void *polycut_detail_resize(void *array, int32_t count, size_t size) {
    void *resized = realloc(array, ((size_t)count + 1) * size);
    if (!resized) abort();
    return resized;
}

#define POLYCUT_DETAIL_RESIZE(type, array, count) ((type *)polycut_detail_resize(array, count, sizeof(type)))

#endif
