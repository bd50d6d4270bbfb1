#include "study/results/tables.h"

#include <inttypes.h>

#include "base/csv_text.h"
#include "base/number_format.h"
#include "base/path.h"

static void write_number(FILE *stream, double value) {
    fprintf(stream, ",%s", phl_format_number(value).text);
}

static void write_label(FILE *stream, const phl_model *model, double value) {
    if (model->table.class_count == 0) {
        write_number(stream, value);
    } else {
        fputc(',', stream);
        phl_write_csv_text(stream, model->table.class_names[(int)value]);
    }
}

void phl_write_prediction(FILE *stream, const phl_model *model, const double *decisions) {
    double prediction = phl_model_prediction(model, decisions);
    write_label(stream, model, prediction);
    write_number(stream, decisions[model->output_count > 1 ? (int)prediction : 0]);
}

static void finish_row(FILE *stream, const phl_model *model, int64_t row, const double *decisions) {
    write_label(stream, model, model->table.target[row]);
    phl_write_prediction(stream, model, decisions + row * model->output_count);
    fputc('\n', stream);
}

void phl_write_predictions(FILE *stream, const phl_model *model) {
    fputs("id,split,target,prediction,decision\n", stream);
    for (int64_t row = 0; row < model->table.count; row++) {
        phl_write_csv_text(stream, model->table.id[row]);
        fprintf(stream, ",%s", phl_side_name(model->table.split[row]));
        finish_row(stream, model, row, model->decisions);
    }
}

void phl_write_out_of_fold(FILE *stream, const phl_model *model) {
    fputs("id,fold,target,prediction,decision\n", stream);
    for (int64_t row = 0; row < model->table.count; row++) {
        if (model->cv_fold[row] >= 0) {
            phl_write_csv_text(stream, model->table.id[row]);
            fprintf(stream, ",%" PRId64, model->cv_fold[row]);
            finish_row(stream, model, row, model->cv_decisions);
        }
    }
}

static void write_texts(FILE *stream, char *const *texts, int64_t first, int64_t count) {
    for (int64_t i = first; i < first + count; i++) {
        fputc(',', stream);
        phl_write_csv_text(stream, texts[i]);
    }
}

void phl_write_grid_table(FILE *stream, const phl_model *model) {
    const phl_grid_results *grid = &model->grid;
    bool searched = grid->point_count > 0;
    fputs("rank", stream);
    write_texts(stream, grid->keys, 0, grid->key_count);
    fputs(",cv_score,cv_standard_error,chosen_lambda\n", stream);
    for (int64_t point = 0; point < (searched ? grid->point_count : 1); point++) {
        fprintf(stream, "%" PRId64, point + 1);
        write_texts(stream, grid->values, point * grid->key_count, grid->key_count);
        write_number(stream, searched ? grid->scores[point] : phl_model_scores(model)->cv);
        write_number(stream, searched ? grid->standard_errors[point] : model->cv_standard_error);
        write_number(stream, searched ? grid->lambdas[point] : model->lambda);
        fputc('\n', stream);
    }
}

/* Fails, as a write, at the first byte that the file `stored` does not have next. */
static ssize_t compare_with(void *stored, const char *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (getc_unlocked(stored) != (unsigned char)bytes[i]) {
            return 0;
        }
    }
    return (ssize_t)size;
}

bool phl_table_is_current(const char *path, phl_table_writer *write, const phl_model *model) {
    phl_refresh_file(path);
    FILE *stored = fopen(path, "rbe");
    if (stored == NULL) {
        return false;
    }
    FILE *comparison = fopencookie(stored, "w", (cookie_io_functions_t){.write = compare_with});
    bool same = comparison != NULL;
    if (same) {
        write(comparison, model);
        same = !ferror(comparison);
        same = fclose(comparison) == 0 && same && getc(stored) == EOF;
    }
    fclose(stored);
    return same;
}
