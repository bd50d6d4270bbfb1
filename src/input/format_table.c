#include "input/format_table.h"

#include "base/libraries.h"
#include "base/path.h"
#include "input/images/nifti.h"
#include "input/images/unread_formats.h"
#include "input/text/encoding.h"
#include "input/volume/held_array.h"

#define ADDRESS(word) &phl_##word##_format,

static const phl_file_format *const formats[] = {PHL_FILE_FORMATS(ADDRESS)};

static const phl_file_format held_format = {
    .name = "array", .holds = PHL_HOLDS_ANY, .open = phl_open_held_array};
static const phl_file_format held_atoms_format = {
    .name = "atoms", .holds = PHL_HOLDS_POINTS, .open = phl_open_held_array};

const phl_file_format *phl_format_of_name(const char *path) {
    for (int i = 0; i < PHL_LENGTH(formats); i++) {
        if (formats[i]->read_frame == NULL && phl_is_named_as(formats[i], path)) {
            return formats[i];
        }
    }
    return &phl_table_format;
}

bool phl_is_named_as_data(const char *path) {
    bool is_named = false;
    for (int i = 0; i < PHL_LENGTH(formats); i++) {
        is_named |= formats[i] != &phl_table_format && phl_is_named_as(formats[i], path);
    }
    return is_named;
}

static const phl_file_format *format_of_bytes(phl_file *file, phl_span head) {
    for (int i = 0; i < PHL_LENGTH(formats); i++) {
        const phl_file_format *format = formats[i];
        for (int j = 0; j < PHL_LENGTH(format->magic) && format->magic[j].length > 0; j++) {
            phl_span start = {head.start, PHL_MIN(head.length, format->magic[j].length)};
            if (phl_span_equals(start, format->magic[j])) {
                return format;
            }
        }
        if (format->has_magic != NULL && format->has_magic(file, head)) {
            return format;
        }
    }
    return &phl_table_format;
}

static bool refuse_misnamed(phl_file *file, phl_span head, const char *name, phl_error *error) {
    const char *foreign = phl_is_gzip(file) ? "compressed with gzip" : phl_foreign_format(head);
    if (foreign != NULL) {
        return PHL_REFUSE(error, "the file is %s, not plain %s%s", foreign, name,
                          phl_is_gzip(file) ? "; unpack it first" : "");
    }
    return PHL_REFUSE(
        error, "the file is cut off, damaged or misnamed: it does not start as %s does", name);
}

/* LAMMPS's users put the subject last, as in data.cube, where it looks like an extension. */
static bool is_lammps_data(phl_file *file, const char *path) {
    if (!phl_span_starts(phl_span_of(phl_path_name(path)), "data.")) {
        return false;
    }
    phl_lines lines;
    phl_lines_open(&lines, file);
    bool fits = phl_lammps_data_format.fits_text(&lines, path);
    return phl_lines_close(&lines, fits, &(phl_error){0});
}

bool phl_identify_format(phl_file *file, const char *path, bool has_shape,
                         const phl_file_format **format, phl_error *error) {
    char bytes[64];
    phl_span head = {bytes, PHL_MIN(file->size, (int64_t)sizeof bytes)};
    if (file->held != NULL) {
        *format = file->held->atoms != NULL ? &held_atoms_format : &held_format;
        return true;
    }
    if (file->size == 0) {
        return PHL_REFUSE(error, "the file is empty");
    }
    if (!phl_file_read(file, 0, bytes, head.length, error)) {
        return false;
    }
    const phl_file_format *named = phl_format_of_name(path);
    if (!has_shape && phl_has_nifti_header(path)) {
        *format = &phl_nifti_format;
        return true;
    }
    /* Voxels can spell any signature. */
    *format = has_shape && named == &phl_raw_format ? named : format_of_bytes(file, head);
    /* DICOM's preamble often imitates a TIFF's start. */
    if (*format == &phl_tiff_format && named != *format && phl_file_has(file, 128, "DICM", 4)) {
        *format = &phl_dicom_format;
    }
    if (*format != &phl_table_format) {
        return true;
    }
    if (has_shape && named == &phl_table_format && !phl_is_named_as(named, path)) {
        *format = &phl_raw_format;
        return true;
    }
    const phl_unread_format *unread = NULL;
    if (named != &phl_raw_format && !phl_unread_format_of_bytes(file, &unread, error)) {
        return false;
    }
    unread = unread != NULL ? unread : phl_unread_format_of_name(path);
    if (!has_shape && (unread != NULL || named != &phl_table_format) &&
        is_lammps_data(file, path)) {
        return true;
    }
    if (unread != NULL) {
        return phl_refuse_unread(unread, path, NULL, error);
    }
    *format = named;
    return named->name_suffices || refuse_misnamed(file, head, named->name, error);
}

const phl_file_format *phl_identify_text_format(phl_lines *lines, const char *path) {
    for (int i = 0; i < PHL_LENGTH(formats); i++) {
        const phl_file_format *format = formats[i];
        bool fits = (format->read_frame != NULL && phl_is_named_as(format, path)) ||
                    (format->fits_text != NULL && format->fits_text(lines, path));
        lines->at = (phl_text_position){0};
        if (fits) {
            return format;
        }
    }
    return &phl_table_format;
}

bool phl_open_by_format(phl_volume *volume, phl_error *error) {
    const phl_file_format *format;
    if (!phl_identify_format(&volume->file, volume->files[0].path, volume->hints.dimension > 0,
                             &format, error)) {
        return false;
    }
    /* `shape` and `offset` may describe a NIfTI file as raw voxels behind a header. */
    if (volume->hints.offset > 0 && volume->hints.dimension > 0 && format == &phl_nifti_format) {
        format = &phl_raw_format;
    }
    if (volume->hints.offset > 0 && format != &phl_raw_format) {
        PHL_VOLUME_NOTE(volume, "`offset` is not used, for this is no raw file");
    }
    return phl_require_library((phl_library)format->library, error) &&
           (format->open != NULL ? format->open(volume, error)
                                 : PHL_REFUSE(error, "the file holds points, not an image"));
}
