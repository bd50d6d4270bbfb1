#include "base/spelling.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"

enum { LONGEST_WORD = 48 };

static bool same_letter(char a, char b) {
    return tolower((unsigned char)(a == '-' ? '_' : a)) ==
           tolower((unsigned char)(b == '-' ? '_' : b));
}

int phl_spelling_distance(const char *typed, size_t length, const char *known) {
    int rows = (int)PHL_MIN(length, LONGEST_WORD);
    int columns = (int)strnlen(known, LONGEST_WORD);
    int distance[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (int i = 0; i <= rows; i++) {
        for (int j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                distance[i][j] = i + j;
                continue;
            }
            int best = distance[i - 1][j - 1] + !same_letter(typed[i - 1], known[j - 1]);
            best = PHL_MIN(best, 1 + PHL_MIN(distance[i - 1][j], distance[i][j - 1]));
            if (i > 1 && j > 1 && same_letter(typed[i - 1], known[j - 2]) &&
                same_letter(typed[i - 2], known[j - 1])) {
                best = PHL_MIN(best, distance[i - 2][j - 2] + 1);
            }
            distance[i][j] = best;
        }
    }
    return distance[rows][columns];
}

int phl_find_name(const char *const *names, int count, const char *name) {
    int found = -1;
    for (int i = 0; i < count; i++) {
        if (strcmp(names[i], name) == 0 || (found < 0 && strcasecmp(names[i], name) == 0)) {
            found = i;
        }
    }
    return found;
}
