/* What the hosts share: the command line, the model, its handler and the report. Any failure ends the program. */
#ifndef HOST_H
#define HOST_H

#include <polycut.h>

#ifdef __cplusplus
extern "C" {
#endif

/* At least the tolerance within which the solver takes a value for an integer. */
#define HOST_INTEGRALITY 2e-6

/* Row i has the entries from starts[i] up to starts[i + 1]. The arrays last until the host next gets rows. */
typedef struct {
    int32_t count;
    const int32_t *starts, *columns;
    const double *values, *lower, *upper;
} Rows;

/* The columns are the model's and then polycut's extra ones, whose integers are selectors.
 * `sense` times the objective is to be minimised. */
typedef struct {
    polycut_model *model;
    polycut_options *options;
    polycut_handler *handler;
    polycut_rows *batch;
    int32_t model_columns, columns, extra_rows, sense, *integer;
    double constant, *cost, *lower, *upper;
    /* The best solution of polycut's own search, in the model's columns, or NULL. */
    double *start;
} Host;

void fail(const char *message);
void check(polycut_code code);
void *allocate(int32_t count, int32_t size);

/* Both take the arguments FILE [OPTION=VALUE]... */
void read_arguments(int argc, char **argv, polycut_model **model, polycut_options **options);
Host host_open(int argc, char **argv);
void host_close(Host *host);

/* Lets polycut's own tree search, unless the options have search=off. If that decides the model, this prints the outcome
 * and returns 1. */
int host_search_first(Host *host);

Rows host_model_rows(Host *host);
/* The extra rows that no earlier call has returned. */
Rows host_new_extra_rows(Host *host);

/* Refines the ranges around the start, and around a point or a solution near it. That adds columns and extra rows. */
void host_refine(Host *host, const double *point);

/* Writes the start, with the extra columns, and returns whether there is one. */
int host_extend_start(Host *host, double *solution);

/* Globally valid rows that the point violates. */
Rows host_separate(Host *host, const double *point, int32_t depth);

/* Whether the solver would take a point for a solution, although it violates a cone. */
int host_must_reject(const Host *host, const double *point);
double host_objective(const Host *host, const double *point);

void report(double root_bound, double optimum);

/* Prints the outcome. `optimum` is the solver's optimal point, or NULL if it showed that there is none. */
void host_report(Host *host, double root_bound, const double *optimum);

#ifdef __cplusplus
}
#endif

#endif
