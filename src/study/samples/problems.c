#include "study/samples/problems.h"

#include <string.h>

#include "base/memory.h"

bool phl_keep_problem(char **problem, phl_error *error) {
    if (error->status != PHL_BAD_INPUT) {
        return false;
    }
    *problem = phl_copy_string(error->message, error);
    return *problem != NULL;
}

bool phl_share_problems(const phl_team *team, char **problems, int64_t count, phl_error *error) {
    phl_buffer found = {0};
    for (int64_t item = 0; team->size > 1 && item < count; item++) {
        if (problems[item] != NULL) {
            phl_buffer_append(&found, &item, sizeof item);
            phl_buffer_append(&found, problems[item], strlen(problems[item]) + 1);
        }
    }
    bool ok = phl_team_concatenate(team, &found, error);
    for (int64_t at = 0; ok && at < found.size;) {
        int64_t item;
        memcpy(&item, found.bytes + at, sizeof item);
        const char *text = found.bytes + at + sizeof item;
        if (problems[item] == NULL) {
            problems[item] = phl_copy_string(text, error);
            ok = problems[item] != NULL;
        }
        at += (int64_t)(sizeof item + strlen(text) + 1);
    }
    phl_buffer_free(&found);
    return phl_team_agree(team, ok, error);
}
