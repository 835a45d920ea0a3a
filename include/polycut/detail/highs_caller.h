/* Part of polycut/highs.h: the caller's log, interrupt and start, which serve every stage of a solve. */
#ifndef POLYCUT_DETAIL_HIGHS_CALLER_H
#define POLYCUT_DETAIL_HIGHS_CALLER_H

#include "highs_model.h"

#include <stdio.h>
#ifdef __cplusplus
extern "C++" {
#include <Highs.h>
}
#endif

typedef struct {
    /* A copy of the caller's, with HiGHS's log and start where they have none. */
    polycut_options *options;
    polycut_log_callback log;
    polycut_interrupt_callback interrupt;
    void *log_user, *interrupt_user;
    /* The interrupt's first answer other than 0. It is not asked again. */
    int32_t answer;
    /* HiGHS's output_flag, log_to_console and log_file. */
    HighsInt has_output, has_console;
    char file_name[POLYCUT_DETAIL_OPTION_LENGTH];
    FILE *file;
} polycut_detail_caller;

/* Each line is flushed, since HiGHS appends to the same file. Like HiGHS, this ignores a log that cannot be written. */
static inline int32_t polycut_detail_print(void *user, const char *line) {
    const polycut_detail_caller *caller = (const polycut_detail_caller *)user;
    FILE *const streams[] = {caller->has_console ? stdout : NULL, caller->file};
    for (size_t index = 0; index < sizeof streams / sizeof *streams; index++)
        if (streams[index] && fprintf(streams[index], "%s\n", line) >= 0) fflush(streams[index]);
    return 0;
}

static inline int polycut_detail_open_caller(polycut_detail_failure *failure, polycut_detail_caller *caller,
                                             const void *highs, const polycut_options *options) {
    if (!polycut_detail_ok(failure, options ? polycut_options_clone(options, &caller->options)
                                            : polycut_options_new(&caller->options)) ||
        !polycut_detail_ok(failure, polycut_options_get_log(caller->options, &caller->log, &caller->log_user)) ||
        !polycut_detail_ok(failure,
                           polycut_options_get_interrupt(caller->options, &caller->interrupt, &caller->interrupt_user)) ||
        !polycut_detail_highs_ok(failure, Highs_getBoolOptionValue(highs, "output_flag", &caller->has_output)) ||
        !polycut_detail_highs_ok(failure, Highs_getBoolOptionValue(highs, "log_to_console", &caller->has_console)) ||
        !polycut_detail_highs_ok(failure, Highs_getStringOptionValue(highs, "log_file", caller->file_name)))
        return 0;
    if (caller->log || !caller->has_output) return 1;
    if (caller->file_name[0]) caller->file = fopen(caller->file_name, "a");
    caller->log = polycut_detail_print;
    caller->log_user = caller;
    return polycut_detail_ok(failure, polycut_options_set_log(caller->options, caller->log, caller));
}

static inline void polycut_detail_close_caller(polycut_detail_caller *caller) {
    polycut_options_free(caller->options);
    if (caller->file) fclose(caller->file);
}

/* Makes the solution that is set in HiGHS the start, unless the options have one. HiGHS's C interface cannot read it. */
static inline int polycut_detail_take_highs_start(polycut_detail_failure *failure, polycut_detail_caller *caller,
                                                  const void *highs) {
#ifdef __cplusplus
    const HighsSolution &solution = static_cast<const Highs *>(highs)->getSolution();
    int32_t own_count;
    if (!polycut_detail_ok(failure, polycut_options_get_start(caller->options, &own_count, NULL))) return 0;
    if (own_count > 0 || !solution.value_valid) return 1;
    /* HiGHS marks a value that is unknown as infinite. */
    std::vector<double> values(solution.col_value);
    values.resize(static_cast<size_t>(Highs_getNumCol(highs)), NAN);
    for (double &value : values)
        if (!isfinite(value)) value = NAN;
    return polycut_detail_ok(failure,
                             polycut_options_set_start(caller->options, static_cast<int32_t>(values.size()), values.data()));
#else
    (void)failure, (void)caller, (void)highs;
    return 1;
#endif
}

static inline int32_t polycut_detail_poll(polycut_detail_caller *caller) {
    if (caller->answer == 0 && caller->interrupt) caller->answer = caller->interrupt(caller->interrupt_user);
    return caller->answer;
}

static inline void polycut_detail_relay(int event, const char *message, const HighsCallbackDataOut *data,
                                        HighsCallbackDataIn *answer, void *caller) {
    (void)event, (void)message, (void)data;
    if (answer) answer->user_interrupt = polycut_detail_poll((polycut_detail_caller *)caller) != 0;
}

/* Makes the second instance poll the caller's interrupt, and write to the caller's log file. */
static inline int polycut_detail_connect(polycut_detail_failure *failure, polycut_detail_caller *caller, void *highs) {
    const HighsInt events[] = {kHighsCallbackSimplexInterrupt, kHighsCallbackIpmInterrupt, kHighsCallbackMipInterrupt};
    int ok = !caller->interrupt || polycut_detail_highs_ok(failure, Highs_setCallback(highs, polycut_detail_relay, caller));
    for (size_t index = 0; ok && caller->interrupt && index < sizeof events / sizeof *events; index++)
        ok = polycut_detail_highs_ok(failure, Highs_startCallback(highs, events[index]));
    return ok && (!caller->has_output ||
                  polycut_detail_highs_ok(failure, Highs_setStringOptionValue(highs, "log_file", caller->file_name)));
}

#endif
