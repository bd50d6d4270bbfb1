/* Lists the samples: reads the sheet, inspects its files, and expands its rows. */
#pragma once

#include "study/catalogue/catalogue.h"

/* Collective. `input` is a sheet or one file of data. A file that cannot be read is no failure: it
 * gives a sample with an error. With a NULL journal no digests are taken. The caller frees
 * `catalogue`, even after a failure. */
bool phl_catalogue_build(const phl_comm *comm, const phl_settings *settings, const char *input,
                         phl_journal *journal, phl_catalogue *catalogue, phl_error *error);

/* The same for files that are known to be no sheets, without digests. */
bool phl_catalogue_of_files(const phl_comm *comm, const phl_settings *settings, int count,
                            const char *const *paths, phl_catalogue *catalogue, phl_error *error);

/* The same for one input. It and its mask may each be `held` in memory (input/volume/held_array.h),
 * and must then outlive the catalogue. */
bool phl_catalogue_of_input(const phl_comm *comm, const phl_settings *settings, const char *path,
                            const phl_file *const held[PHL_PART_COUNT], phl_catalogue *catalogue,
                            phl_error *error);

/* Gives such a catalogue the digests of its files' bytes, as several ranks do anyway. Fails if a
 * file has changed since it was listed. */
bool phl_hash_sources(const phl_settings *settings, phl_catalogue *catalogue, phl_error *error);

/* Whether an existing file is meant as a sheet, be it a faulty one. */
bool phl_is_sheet(const phl_settings *settings, const char *input);
