#include "input/text/workbook_dates.h"

#include <inttypes.h>
#include <math.h>
#include <time.h>

#include "base/memory.h"

enum {
    MILLISECONDS_A_DAY = 86400000,
    DAYS_TO_YEAR_10000 = 2958466,
    DAYS_FROM_1900_TO_1970 = 25569,
    DAYS_FROM_1904_TO_1970 = 24107,
    MISSING_LEAP_DAY = 60 /* Excel counts a 29 February 1900 */
};

/* ECMA-376, part 1, 18.8.30. Those from 27 to 36 and from 50 are East Asian and Thai. */
phl_shown_as phl_built_in_format(int64_t id) {
    bool is_date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) ||
                   (id >= 50 && id <= 58) || (id >= 71 && id <= 81);
    return id == 46 || id == 79 ? PHL_AS_DURATION : is_date ? PHL_AS_DATE : PHL_AS_NUMBER;
}

phl_shown_as phl_custom_format(phl_span code) {
    phl_shown_as shown = PHL_AS_NUMBER;
    while (code.length > 0 && code.start[0] != ';') {
        char letter = code.start[0];
        code = phl_span_from(code, 1);
        int64_t skipped = 0;
        if (letter == '"' || letter == '[') {
            phl_span inside = phl_span_before(code, letter == '"' ? "\"" : "]");
            shown =
                letter == '[' && phl_span_is(inside, "h|hh|m|mm|s|ss") ? PHL_AS_DURATION : shown;
            skipped = inside.length + 1;
        } else if (strchr("\\_*", letter) != NULL) {
            skipped = 1;
        } else if (shown == PHL_AS_NUMBER && strchr("0#", letter) != NULL) {
            return PHL_AS_NUMBER; /* letters after the digits are a unit */
        } else if (shown == PHL_AS_NUMBER && strchr("dmyhsDMYHS", letter) != NULL) {
            shown = PHL_AS_DATE;
        }
        code = phl_span_from(code, PHL_MIN(skipped, code.length));
    }
    return shown;
}

static void append_time(int64_t milliseconds, phl_buffer *text) {
    int64_t seconds = milliseconds / 1000;
    phl_buffer_printf(text, "%02" PRId64 ":%02d:%02d", seconds / 3600, (int)(seconds / 60 % 60),
                      (int)(seconds % 60));
    if (milliseconds % 1000 != 0) {
        phl_buffer_printf(text, ".%03d", (int)(milliseconds % 1000));
    }
}

bool phl_append_date(double days, phl_shown_as shown, bool from_1904, phl_buffer *text) {
    if (shown == PHL_AS_NUMBER || !(days >= 0 && days < DAYS_TO_YEAR_10000)) {
        return false;
    }
    int64_t milliseconds = llround(days * MILLISECONDS_A_DAY);
    int64_t day = milliseconds / MILLISECONDS_A_DAY;
    if (shown == PHL_AS_DURATION || day == 0) {
        append_time(milliseconds, text);
        return true;
    }
    day -= from_1904 ? DAYS_FROM_1904_TO_1970 : DAYS_FROM_1900_TO_1970 - (day < MISSING_LEAP_DAY);
    struct tm date;
    if (gmtime_r(&(time_t){day * (MILLISECONDS_A_DAY / 1000)}, &date) == NULL) {
        return false;
    }
    phl_buffer_printf(text, "%04d-%02d-%02d", date.tm_year + 1900, date.tm_mon + 1, date.tm_mday);
    if (milliseconds % MILLISECONDS_A_DAY != 0) {
        phl_buffer_append_text(text, " ");
        append_time(milliseconds % MILLISECONDS_A_DAY, text);
    }
    return true;
}

void phl_append_iso_date(phl_span date, phl_buffer *text) {
    date = phl_span_before(date, "Z");
    phl_span day = phl_span_starts(date, "P") ? date : phl_span_before(date, "T");
    phl_span time = phl_span_from(date, PHL_MIN(day.length + 1, date.length));
    phl_buffer_append(text, day.start, (size_t)day.length);
    if (time.length > 0 && (day.length == 0 || !phl_span_is(time, "00:00:00|00:00:00.000"))) {
        phl_buffer_append_text(text, day.length > 0 ? " " : "");
        phl_buffer_append(text, time.start, (size_t)time.length);
    }
}
