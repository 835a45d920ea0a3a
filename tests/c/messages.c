/* C may evaluate arguments in any order, so the pointer to the last message must outlive later failures. */
#include "support.h"

static polycut_code read_absent(const char *path) {
    polycut_model *model;
    return polycut_model_read(path, &model);
}

int main(void) {
    static char line[200], long_path[20000];
    const char *before_any = polycut_last_error();
    SAME(before_any, "");
    CHECK(read_absent("first.lp") == POLYCUT_ERROR_IO && strstr(before_any, "first.lp"));

    const char *before_second = polycut_last_error();
    CHECK(read_absent("second.lp") == POLYCUT_ERROR_IO && strstr(before_second, "second.lp"));

    snprintf(line, sizeof line, "%d %s", (int)read_absent("third.lp"), polycut_last_error());
    CHECK(strstr(line, "2 polycut_model_read: third.lp") == line);
    snprintf(line, sizeof line, "%s %d", polycut_last_error(), (int)read_absent("fourth.lp"));
    CHECK(strstr(line, "polycut_model_read: fourth.lp") == line);

    /* Neither a very long message nor a short one after it moves the text. */
    memset(long_path, 'x', sizeof long_path - 1);
    CHECK(read_absent(long_path) == POLYCUT_ERROR_IO && strlen(before_any) > 4096);
    CHECK(read_absent("last.lp") == POLYCUT_ERROR_IO && strstr(before_any, "last.lp") && !strstr(before_any, "xx"));
    return 0;
}
