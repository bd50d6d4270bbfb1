/* Preloaded, keeps rank 1 for a second in the middle of Open MPI's MPI_Init, where it listens to
 * the network but cannot yet take a message. A busy node does the same by chance. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int ompi_proc_complete_init(void);

__attribute__((visibility("default"))) int ompi_proc_complete_init(void) {
    int (*next)(void);
    int (*progress)(void);
    *(void **)&next = dlsym(RTLD_NEXT, "ompi_proc_complete_init");
    *(void **)&progress = dlsym(RTLD_DEFAULT, "opal_progress");
    const char *rank = getenv("PMIX_RANK");
    for (int i = 0; rank != NULL && strcmp(rank, "1") == 0 && i < 100; i++) {
        progress();
        usleep(10000);
    }
    return next();
}
