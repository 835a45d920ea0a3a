/* Picks at most two of four assets: max gain'x - risk, with sqrt(variance'x) <= risk. The cone is stated in two ways. */
#include <math.h>
#include <polycut.h>
#include <scip/scip.h>
#include <scip/scipdefplugins.h>
#include <stdio.h>

#define POLYCUT_CALL(call) \
    do { \
        if ((call) != POLYCUT_OK) { \
            fprintf(stderr, "%s\n", polycut_last_error()); \
            return SCIP_ERROR; \
        } \
    } while (0)

enum { ASSETS = 4, RISK = ASSETS };
static const double gain[ASSETS] = {4, 4.5, 2, 5}, variance[ASSETS] = {9, 16, 4, 36};

/* As SCIP's users write it: sum of variance[i] x[i]^2 - risk^2 <= 0. polycut finds the cone. */
static SCIP_RETCODE quadratic_constraint(SCIP *scip, SCIP_VAR **vars, SCIP_CONS **cons) {
    double weights[ASSETS + 1];
    for (int i = 0; i < ASSETS; i++) weights[i] = variance[i];
    weights[RISK] = -1;
    return SCIPcreateConsBasicQuadraticNonlinear(scip, cons, "risk", 0, NULL, NULL, ASSETS + 1, vars, vars, weights,
                                                 -SCIPinfinity(scip), 0);
}

/* As a polycut constraint. Column i of the cone is vars[i]. */
static SCIP_RETCODE direct_constraint(SCIP *scip, SCIP_VAR **vars, SCIP_CONS **cons) {
    const int32_t assets[ASSETS] = {0, 1, 2, 3}, head = RISK;
    const double one = 1;
    polycut_cone *cone = NULL;
    POLYCUT_CALL(polycut_cone_new_ordinary(1, &head, &one, 0, &cone));
    POLYCUT_CALL(polycut_cone_add_linear(cone, ASSETS, assets, variance, 0));
    POLYCUT_CALL(polycut_scip_create_cons(scip, "risk", cone, ASSETS + 1, vars, cons));
    POLYCUT_CALL(polycut_cone_free(cone));
    return SCIP_OKAY;
}

static SCIP_RETCODE solve(SCIP_RETCODE (*risk_constraint)(SCIP *, SCIP_VAR **, SCIP_CONS **)) {
    SCIP *scip = NULL;
    SCIP_VAR *vars[ASSETS + 1];
    SCIP_CONS *conss[2];
    double ones[ASSETS] = {1, 1, 1, 1}, cones = 0;

    SCIP_CALL(SCIPcreate(&scip));
    SCIP_CALL(SCIPincludeDefaultPlugins(scip));
    POLYCUT_CALL(polycut_scip_include(scip)); /* the one line */

    SCIP_CALL(SCIPcreateProbBasic(scip, "portfolio"));
    SCIP_CALL(SCIPsetObjsense(scip, SCIP_OBJSENSE_MAXIMIZE));
    for (int i = 0; i < ASSETS; i++)
        SCIP_CALL(SCIPcreateVarBasic(scip, &vars[i], NULL, 0, 1, gain[i], SCIP_VARTYPE_BINARY));
    SCIP_CALL(SCIPcreateVarBasic(scip, &vars[RISK], "risk", 0, SCIPinfinity(scip), -1, SCIP_VARTYPE_CONTINUOUS));
    for (int i = 0; i <= ASSETS; i++) SCIP_CALL(SCIPaddVar(scip, vars[i]));
    SCIP_CALL(SCIPcreateConsBasicLinear(scip, &conss[0], "at_most_two", ASSETS, vars, ones, 0, 2));
    SCIP_CALL(risk_constraint(scip, vars, &conss[1]));
    for (int i = 0; i < 2; i++) {
        SCIP_CALL(SCIPaddCons(scip, conss[i]));
        SCIP_CALL(SCIPreleaseCons(scip, &conss[i]));
    }

    SCIP_CALL(SCIPsolve(scip));
    double objective = SCIPgetPrimalbound(scip);
    POLYCUT_CALL(polycut_scip_statistic(scip, "cones", &cones));
    printf("objective %g, with %g cone\n", objective, cones);

    for (int i = 0; i <= ASSETS; i++) SCIP_CALL(SCIPreleaseVar(scip, &vars[i]));
    SCIP_CALL(SCIPfree(&scip));
    /* The first two assets are best: 4 + 4.5 - sqrt(9 + 16). */
    return fabs(objective - 3.5) < 1e-5 && cones == 1 ? SCIP_OKAY : SCIP_ERROR;
}

int main(void) { return solve(quadratic_constraint) != SCIP_OKAY || solve(direct_constraint) != SCIP_OKAY; }
