/* TIFF images and stacks. */
#include "base/path.h"
#include "input/images/ome_xml.h"
#include "input/images/optional_readers.h"
#include "input/images/tiff_stack.h"
#include "input/volume/flat.h"

static bool name_plane(const phl_volume *volume, const phl_tiff_plane *plane, phl_error *error) {
    if (plane->number > 0) {
        phl_error_prefix(error, "page %" PRId64, plane->number + 1);
    }
    return plane->file > 0 &&
           PHL_FAIL_IN(error, "%s", phl_path_name(volume->files[plane->file].path));
}

/* Makes the plane's page the current one of its file. NULL after a failure. */
static phl_tiff_file *open_plane(phl_volume *volume, const phl_tiff_plane *plane,
                                 phl_tiff_page *page, phl_error *error) {
    phl_tiff_file *source = phl_tiff_source(volume, plane->file, error);
    return source != NULL && phl_tiff_turn_to(source, plane->page.directory, error) &&
                   phl_tiff_read_page(source->tiff, page, error)
               ? source
               : NULL;
}

static bool read_rows(phl_volume *volume, int64_t slice, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    phl_tiff_stack *stack = volume->state;
    const phl_tiff_plane *plane = &stack->planes[phl_stored_plane(volume, slice)];
    phl_box rows = {.origin = {0, first_row}, .size = {0, row_count}};
    phl_tiff_page page;
    if (plane->file > 0) {
        phl_volume_use_file(volume, plane->file);
    }
    phl_tiff_file *source = open_plane(volume, plane, &page, error);
    return (source != NULL && phl_tiff_check_alike(&stack->planes[0].page, &page, error) &&
            phl_tiff_read_rows(volume, source, &page, &rows, &stack->chunks, values, error)) ||
           name_plane(volume, plane, error);
}

static bool is_lossy(uint16_t compression) {
    enum { WEBP = 50001 }; /* older versions of libtiff lack the name */
    return compression == COMPRESSION_JPEG || compression == COMPRESSION_OJPEG ||
           compression == WEBP;
}

static bool check_planes(phl_volume *volume, phl_error *error) {
    phl_tiff_stack *stack = volume->state;
    const phl_tiff_page *first = &stack->planes[0].page;
    for (int64_t i = 0; i < stack->plane_count; i++) {
        const phl_tiff_plane *plane = &stack->planes[i];
        if ((!plane->page.is_readable &&
             open_plane(volume, plane, &(phl_tiff_page){0}, error) == NULL) ||
            !phl_tiff_check_alike(first, &plane->page, error) ||
            !phl_tiff_check_page(volume, &plane->page, volume->files[plane->file].state.size,
                                 error)) {
            return name_plane(volume, plane, error);
        }
        volume->info.lossy |= is_lossy(plane->page.compression);
        if ((plane->page.photometric == PHOTOMETRIC_MINISWHITE) != volume->display.inverted) {
            PHL_VOLUME_WARN(volume, "only some pages are marked min-is-white, so one value may "
                                    "stand for both phases; save them alike");
        }
    }
    return true;
}

/* OME-XML may leave pages out, reorder them, or add those of other files. */
static void record_planes(phl_volume *volume, const phl_tiff_pages *pages) {
    const phl_tiff_stack *stack = volume->state;
    int64_t matched = 0;
    bool in_order = !pages->items[0].is_auxiliary;
    for (int64_t i = 0; i < pages->count; i++) {
        if (!pages->items[i].is_auxiliary) {
            in_order = in_order && matched < stack->plane_count &&
                       stack->planes[matched].file == 0 && stack->planes[matched].number == i;
            matched++;
        }
    }
    if (!in_order || matched != stack->plane_count || volume->file_count > 1) {
        phl_volume_record(volume, PHL_READING_PLANES, (uint64_t)stack->plane_count);
    }
}

static void keep_palette(phl_display *display, TIFF *tiff, int bits) {
    const uint16_t *ramps[3];
    if (bits <= 8 && TIFFGetField(tiff, TIFFTAG_COLORMAP, &ramps[0], &ramps[1], &ramps[2])) {
        display->palette_size = 1 << bits;
        for (int i = 0; i < 3 * display->palette_size; i++) {
            display->palette[i / 3][i % 3] = (uint8_t)(ramps[i % 3][i / 3] >> 8);
        }
    }
}

static void remark_on_pixels(phl_volume *volume, TIFF *tiff, const phl_tiff_page *first,
                             const phl_tiff_metadata *metadata) {
    uint16_t count = 0;
    const uint64_t *offsets;
    volume->display.inverted = first->photometric == PHOTOMETRIC_MINISWHITE;
    if (volume->display.inverted) {
        PHL_VOLUME_NOTE(volume, "the TIFF is marked min-is-white; the stored values are used, not "
                                "the displayed ones");
    } else if (first->photometric == PHOTOMETRIC_PALETTE) {
        PHL_VOLUME_NOTE(volume, "the palette is ignored; the stored indices are used");
        keep_palette(&volume->display, tiff, first->pixels.bits);
    }
    if (metadata->may_be_stack && volume->pixels.colour) {
        PHL_VOLUME_WARN(volume,
                        "tifffile stored %d planes as colours, which become one grey; if they are "
                        "slices, save them with photometric='minisblack', or else pick a `channel`",
                        first->pixels.channels);
    }
    if ((first->subfile_type & FILETYPE_REDUCEDIMAGE) &&
        TIFFGetField(tiff, TIFFTAG_SUBIFD, &count, &offsets) && count > 0) {
        PHL_VOLUME_WARN(volume, "what is read is marked as a preview, and the full image may lie "
                                "in a sub-directory; export that as a plain TIFF");
    }
}

static bool reopen_flat(phl_volume *volume, phl_error *error) {
    phl_tiff_stack *stack = volume->state;
    phl_flat_storage storage = {.offset = (int64_t)TIFFGetStrileOffset(stack->own.tiff, 0),
                                .has_trailer = true};
    volume->pixels.big_endian = TIFFIsBigEndian(stack->own.tiff);
    phl_tiff_stack_close(stack);
    free(stack);
    volume->state = NULL;
    return phl_attach_flat(volume, storage, error);
}

static bool read_stack(phl_volume *volume, const char *ome, const phl_tiff_pages *pages,
                       phl_error *error) {
    phl_tiff_stack *stack = volume->state;
    phl_tiff_metadata metadata = {0};
    if ((ome != NULL && !phl_find_ome_planes(volume, ome, pages, &metadata, error)) ||
        (stack->plane_count == 0 && !phl_find_series_planes(volume, pages, &metadata, error))) {
        return false;
    }
    phl_tiff_page first;
    phl_tiff_file *source = open_plane(volume, stack->planes, &first, error);
    if (source == NULL) {
        return name_plane(volume, stack->planes, error);
    }
    if (!phl_volume_arrange(volume, &metadata.axes, PHL_STORED_PAGES, first.pixels, error)) {
        return false;
    }
    record_planes(volume, pages);
    remark_on_pixels(volume, source->tiff, &stack->planes[0].page, &metadata);
    phl_set_tiff_spacing(volume, source->tiff, metadata.spacing);
    return check_planes(volume, error) && (!metadata.contiguous || reopen_flat(volume, error));
}

/* A strip or tile is decoded whole, from a copy of its compressed bytes. */
static int64_t memory(const phl_volume *volume, const int64_t *size) {
    (void)size;
    return 2 * ((const phl_tiff_stack *)volume->state)->planes[0].page.chunk_bytes;
}

bool phl_open_tiff(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {.read_rows = read_rows,
                                             .close = phl_tiff_stack_close,
                                             .memory = memory,
                                             .separates_slices = true};
    phl_tiff_stack *stack = phl_volume_attach(volume, &reader, sizeof *stack, error);
    if (stack == NULL || !phl_tiff_open(&stack->own, &volume->file, error)) {
        return false;
    }
    const char *description = "";
    TIFFGetField(stack->own.tiff, TIFFTAG_IMAGEDESCRIPTION, &description);
    char *ome = NULL;
    phl_tiff_pages pages = {0};
    bool ok =
        (!phl_looks_like_ome(description) || (ome = phl_copy_string(description, error)) != NULL) &&
        phl_tiff_list_pages(&stack->own, &pages, error) && read_stack(volume, ome, &pages, error);
    free(pages.items);
    free(ome);
    return ok;
}
