#include "store/shared_record.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/output_file.h"
#include "base/path.h"
#include "runtime/stop.h"
#include "store/journal_record.h"

/* A claim is a file that grows while its holder lives, so no two hosts' clocks are compared. */
enum { SECONDS_BETWEEN_HEARTBEATS = 1, SECONDS_UNTIL_DEAD = 10 };

static char *path_of(const char *folder, phl_digest key, const char *extension, phl_error *error) {
    return phl_format(error, "%s/%s.%s", folder, phl_format_digest(key).text, extension);
}

bool phl_read_shared_record(const char *folder, phl_digest key, void *record, int64_t size,
                            bool *found, phl_error *error) {
    char *path = path_of(folder, key, "shared", error);
    if (path == NULL) {
        return false;
    }
    int descriptor = phl_open_refreshed(path);
    *found = descriptor >= 0 &&
             phl_read_record(descriptor, key, record, size, sizeof(phl_record_header));
    if (descriptor >= 0) {
        close(descriptor);
    }
    free(path);
    return true;
}

static bool publish(const char *folder, phl_digest key, const void *record, int64_t size,
                    phl_error *error) {
    char *path = path_of(folder, key, "shared", error);
    phl_output_file file = {0};
    bool ok = path != NULL && phl_output_open(&file, path, error);
    if (ok) {
        phl_record_header header = phl_record_header_for(key, record, size);
        fwrite(&header, sizeof header, 1, file.stream);
        fwrite(record, 1, size, file.stream);
    }
    free(path);
    return phl_output_close(&file, ok, error);
}

typedef struct claim {
    char *path;
    bool held, beats;
    pthread_t heart;
    pthread_mutex_t mutex;
    pthread_cond_t released;
} claim;

/* The file is closed after each byte, since NFS shows it to other hosts only then. */
static void *send_heartbeats(void *context) {
    claim *own = context;
    pthread_mutex_lock(&own->mutex);
    for (bool alive = true; alive && own->held;) {
        int descriptor = open(own->path, O_WRONLY | O_APPEND | O_CLOEXEC);
        alive = descriptor >= 0 && write(descriptor, ".", 1) == 1;
        if (descriptor >= 0) {
            close(descriptor);
        }
        struct timespec next;
        clock_gettime(CLOCK_REALTIME, &next);
        next.tv_sec += SECONDS_BETWEEN_HEARTBEATS;
        pthread_cond_timedwait(&own->released, &own->mutex, &next);
    }
    pthread_mutex_unlock(&own->mutex);
    return NULL;
}

/* False if another process holds it. */
static bool try_claim(claim *own) {
    int descriptor = open(own->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor < 0) {
        return errno != EEXIST;
    }
    close(descriptor);
    own->held = true;
    own->beats = pthread_create(&own->heart, NULL, send_heartbeats, own) == 0;
    return true;
}

static void release(claim *own) {
    pthread_mutex_lock(&own->mutex);
    bool held = own->held;
    own->held = false;
    pthread_cond_signal(&own->released);
    pthread_mutex_unlock(&own->mutex);
    if (own->beats) {
        pthread_join(own->heart, NULL);
    }
    if (held) {
        unlink(own->path);
    }
    free(own->path);
    pthread_cond_destroy(&own->released);
    pthread_mutex_destroy(&own->mutex);
}

/* -1 where there is no such file. */
static int64_t current_size(const char *path) {
    struct stat status;
    int descriptor = phl_open_refreshed(path);
    int64_t size = descriptor >= 0 && fstat(descriptor, &status) == 0 ? status.st_size : -1;
    if (descriptor >= 0) {
        close(descriptor);
    }
    return size;
}

/* Until the holder is done or has died; this process then tries to take a dead one's place. */
static bool await_holder(claim *own, phl_error *error) {
    double last_heard = phl_seconds();
    int microseconds = 10000;
    for (int64_t size, last_size = 0; (size = current_size(own->path)) >= 0; last_size = size) {
        last_heard = size != last_size ? phl_seconds() : last_heard;
        if (phl_seconds() - last_heard > SECONDS_UNTIL_DEAD) {
            if ((unlink(own->path) != 0 && errno != ENOENT) || try_claim(own)) {
                return true;
            }
            last_heard = phl_seconds();
        }
        if (!phl_may_continue(0, error)) {
            return false;
        }
        usleep(microseconds);
        microseconds = PHL_MIN(microseconds * 3 / 2, 900000);
    }
    return true;
}

bool phl_make_shared_record(const char *folder, phl_digest key, phl_record_maker *make,
                            void *context, void *record, int64_t size, phl_error *error) {
    claim own = {.path = path_of(folder, key, "claim", error),
                 .mutex = PTHREAD_MUTEX_INITIALIZER,
                 .released = PTHREAD_COND_INITIALIZER};
    bool found = false;
    /* After a holder that failed, the others do not queue up to fail in turn. */
    bool ok =
        own.path != NULL && (try_claim(&own) || await_holder(&own, error)) &&
        phl_read_shared_record(folder, key, record, size, &found, error) &&
        (found || (make(context, record, error) && publish(folder, key, record, size, error)));
    release(&own);
    return ok;
}
