/* polycut-scip: SCIP's own shell, with polycut's constraint handler. The program `scip` cannot load a plugin. */
#include <polycut.h>
#include <scip/scip.h>
#include <scip/scipdefplugins.h>
#include <scip/scipshell.h>
#include <stdio.h>

static SCIP_RETCODE run(int argc, char **argv) {
    SCIP *scip = NULL;
    SCIP_CALL(SCIPcreate(&scip));
    SCIP_CALL(SCIPincludeDefaultPlugins(scip));
    if (polycut_scip_include(scip) != POLYCUT_OK) {
        fprintf(stderr, "polycut-scip: %s\n", polycut_last_error());
        return SCIP_PLUGINNOTFOUND;
    }
    SCIP_CALL(SCIPprocessShellArguments(scip, argc, argv, "scip.set"));
    return SCIPfree(&scip);
}

int main(int argc, char **argv) {
    const SCIP_RETCODE code = run(argc, argv);
    if (code != SCIP_OKAY) SCIPprintError(code);
    return code != SCIP_OKAY;
}
