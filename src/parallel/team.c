#include "parallel/team.h"

#include <limits.h>
#include <string.h>

#include "base/memory.h"

/* MPI counts are ints, and reductions allocate a copy of what they are given. */
enum { ITEMS_PER_CALL = 1 << 22 };

enum { SHIFT_TAG = 7000 };

/* MPI_Init is slow, and without a launcher it fails where ssh is missing. */
static bool was_launched(void) {
    static const char *const marks[] = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"};
    for (int i = 0; i < PHL_LENGTH(marks); i++) {
        if (getenv(marks[i]) != NULL) {
            return true;
        }
    }
    return false;
}

static phl_team team_of(MPI_Comm comm) {
    phl_team team = {.comm = comm};
    MPI_Comm_rank(comm, &team.rank);
    MPI_Comm_size(comm, &team.size);
    return team;
}

phl_team phl_team_start(void) {
    if (!was_launched()) {
        return phl_team_alone();
    }
    int provided;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
    phl_team team = team_of(MPI_COMM_WORLD);
    return team.size > 1 ? team : phl_team_alone();
}

void phl_team_finish(void) {
    int started;
    MPI_Initialized(&started);
    if (started) {
        MPI_Finalize();
    }
}

phl_team phl_team_split(const phl_team *team, int colour) {
    if (team->size == 1) {
        return phl_team_alone();
    }
    MPI_Comm comm;
    MPI_Comm_split(team->comm, colour, team->rank, &comm);
    phl_team part = team_of(comm);
    if (part.size == 1) {
        phl_team_free(&part);
    }
    return part;
}

void phl_team_free(phl_team *team) {
    if (team->comm != MPI_COMM_NULL) {
        MPI_Comm_free(&team->comm);
    }
    *team = phl_team_alone();
}

int phl_team_ranks_on_node(const phl_team *team) {
    int count = 1;
    if (team->size > 1) {
        MPI_Comm node;
        MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
        MPI_Comm_size(node, &count);
        MPI_Comm_free(&node);
    }
    return count;
}

bool phl_team_vote(const phl_team *team, bool succeeded, phl_error *error) {
    if (team->size == 1) {
        return succeeded;
    }
    int claim = INT_MAX;
    if (!succeeded) {
        claim = team->rank + (error->status == PHL_STOPPED ? team->size : 0);
    }
    MPI_Allreduce(MPI_IN_PLACE, &claim, 1, MPI_INT, MPI_MIN, team->comm);
    if (claim == INT_MAX) {
        return true;
    }
    phl_team_broadcast(team, error, sizeof *error, claim % team->size);
    return false;
}

bool phl_team_any(const phl_team *team, bool flag) {
    int64_t raised = flag;
    phl_team_reduce_integers(team, &raised, 1, MPI_MAX);
    return raised != 0;
}

void phl_team_broadcast(const phl_team *team, void *bytes, int64_t size, int root) {
    for (int64_t done = 0; team->size > 1 && done < size; done += ITEMS_PER_CALL) {
        MPI_Bcast((char *)bytes + done, (int)PHL_MIN(size - done, ITEMS_PER_CALL), MPI_BYTE, root,
                  team->comm);
    }
}

static void reduce(const phl_team *team, void *items, int64_t count, size_t item_size,
                   MPI_Datatype type, MPI_Op operation) {
    for (int64_t done = 0; team->size > 1 && done < count; done += ITEMS_PER_CALL) {
        MPI_Allreduce(MPI_IN_PLACE, (char *)items + done * item_size,
                      (int)PHL_MIN(count - done, ITEMS_PER_CALL), type, operation, team->comm);
    }
}

void phl_team_reduce(const phl_team *team, double *values, int64_t count, MPI_Op operation) {
    reduce(team, values, count, sizeof *values, MPI_DOUBLE, operation);
}

void phl_team_reduce_integers(const phl_team *team, int64_t *values, int64_t count,
                              MPI_Op operation) {
    reduce(team, values, count, sizeof *values, MPI_INT64_T, operation);
}

void phl_team_shift(const phl_team *team, int distance, const double *sent, int64_t sent_count,
                    double *received, int64_t received_count) {
    int next = (team->rank + distance) % team->size;
    int previous = (team->rank + team->size - distance) % team->size;
    MPI_Sendrecv(sent, (int)sent_count, MPI_DOUBLE, next, SHIFT_TAG, received, (int)received_count,
                 MPI_DOUBLE, previous, SHIFT_TAG, team->comm, MPI_STATUS_IGNORE);
}

void phl_team_merge(const phl_team *team, void *bytes, int64_t size) {
    reduce(team, bytes, size, 1, MPI_BYTE, MPI_BOR);
}

bool phl_team_concatenate(const phl_team *team, phl_buffer *buffer, phl_error *error) {
    if (team->size == 1) {
        return phl_buffer_check(buffer, error);
    }
    int64_t end = 0;
    int64_t total = buffer->size;
    MPI_Scan(&buffer->size, &end, 1, MPI_INT64_T, MPI_SUM, team->comm);
    phl_team_reduce_integers(team, &total, 1, MPI_SUM);

    char *all = NULL;
    bool ok = phl_buffer_check(buffer, error) && PHL_NEW_ZEROED(all, total + 1, error);
    if (!phl_team_agree(team, ok, error)) {
        free(all);
        return false;
    }
    memcpy(all + end - buffer->size, phl_buffer_text(buffer), buffer->size);
    phl_team_merge(team, all, total);
    phl_buffer_free(buffer);
    *buffer = (phl_buffer){.bytes = all, .size = total, .capacity = total + 1};
    return true;
}
