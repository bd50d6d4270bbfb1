/* Linked into sanitized programs. Open MPI unloads its plug-ins at the end, and LeakSanitizer could
 * then not tell their leaks (see leaks.supp) from ours. */
#include <dlfcn.h>

__attribute__((visibility("default"))) int dlclose(void *handle) {
    (void)handle;
    return 0;
}
