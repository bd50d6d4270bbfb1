#include "cli/command_table.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "settings/table.h"

enum {
    OF_DIAGRAMS = PHL_TOPIC_READING | PHL_TOPIC_DIAGRAMS | PHL_TOPIC_RUNNING,
    OF_SHAPES = OF_DIAGRAMS | PHL_TOPIC_ONE_DIAGRAM | PHL_TOPIC_SHAPES,
    OF_NEW_SAMPLES = OF_DIAGRAMS | PHL_TOPIC_SAMPLES | PHL_TOPIC_STUDY,
    OF_FEATURES = OF_NEW_SAMPLES | PHL_TOPIC_IMAGES,
    OF_STUDY = OF_FEATURES | PHL_TOPIC_FIT | PHL_TOPIC_EXPLAIN
};

const phl_command phl_commands[PHL_COMMAND_COUNT] = {
    {PHL_COMMAND_RUN, "run", "[STUDY.yaml|SHEET]",
     "features, fit and explain in turn; finished work is reused", 0, 1, OF_STUDY, OF_STUDY,
     "mpirun phlin run samples.csv --preset auto --target permeability -o results"},
    {PHL_COMMAND_FEATURES, "features", "[STUDY.yaml|SHEET]",
     "diagrams and persistence images of all samples, into features.h5", 0, 1, OF_STUDY,
     OF_FEATURES, "phlin features --preset auto --samples scan.tif --tile 64 --phase 0 -o results"},
    {PHL_COMMAND_FIT, "fit", "[STUDY.yaml|SHEET]",
     "a cross-validated model, into model.h5 and summary.json", 0, 1, OF_STUDY,
     OF_FEATURES | PHL_TOPIC_FIT, "phlin fit study.yaml --preset auto --grid penalty=lasso,ridge"},
    {PHL_COMMAND_EXPLAIN, "explain", "[STUDY.yaml|SHEET]",
     "the structures behind the model, and report.html", 0, 1, OF_STUDY,
     PHL_TOPIC_EXPLAIN | PHL_TOPIC_RUNNING, "phlin explain study.yaml --sample scan_07.tif"},
    {PHL_COMMAND_PREDICT, "predict", "RESULT_DIR INPUT...",
     "a saved model's predictions for files or sheets, as CSV", 1, INT_MAX, OF_NEW_SAMPLES,
     OF_NEW_SAMPLES, "phlin predict results new_1.tif new_2.tif"},
    {PHL_COMMAND_DIAGRAM, "diagram", "FILE", "one input's diagram, as CSV or with -o X.h5 as HDF5",
     1, 1, OF_DIAGRAMS | PHL_TOPIC_ONE_DIAGRAM, OF_DIAGRAMS | PHL_TOPIC_ONE_DIAGRAM,
     "phlin diagram scan.tif --phase 0 -o diagram.csv"},
    {PHL_COMMAND_SHAPES, "shapes", "FILE",
     "the rings, cavities and paths behind chosen pairs, as CSV or with -o as .vtk, .xyz or .tif",
     1, 1, OF_SHAPES, OF_SHAPES,
     "phlin shapes glass.xyz --degrees 1 --birth-range 0.7,1 --death-range 2,3 -o rings.vtk"},
    {PHL_COMMAND_GENERATE, "generate", "KIND",
     "a synthetic set of samples, with its sheet and study file", 0, 0, 0, 0, ""},
};

enum { TEXT_COLUMN = 30, LINE_WIDTH = 100 };

void phl_print_overview(void) {
    puts("Usage: phlin COMMAND [ARGUMENTS]\n\n"
         "Explains a property of many scans, micrographs or atomic configurations by their "
         "persistent\n"
         "homology. Every command runs alone, under mpirun and under srun.\n\nCommands:");
    for (int i = 0; i < PHL_COMMAND_COUNT; i++) {
        printf("  %-10s%s\n", phl_commands[i].name, phl_commands[i].summary);
    }
    puts(
        "\n'phlin COMMAND --help' lists a command's settings, and 'phlin --version' prints the "
        "version.\n"
        "'phlin --build-info' lists the optional libraries, and which of them this build has.\n"
        "Threads follow OMP_NUM_THREADS.\n"
        "Exit status: 0 done, 1 failed, 2 bad usage or settings, 75 stopped early and can resume.");
}

static void print_wrapped(const char *text, int column) {
    while (*text != '\0') {
        int length = (int)strcspn(text, " ");
        if (column + 1 + length > LINE_WIDTH) {
            putchar('\n');
            column = 0;
        }
        column += printf("%*s%.*s", PHL_MAX(TEXT_COLUMN - column, 1), "", length, text);
        text += length + (text[length] == ' ');
    }
    putchar('\n');
}

static void print_setting(const phl_setting *setting, const char *help) {
    int column = printf("  --");
    for (const char *letter = setting->key; *letter != '\0'; letter++, column++) {
        putchar(*letter == '_' ? '-' : *letter);
    }
    column += setting->form != NULL ? printf(" %s", setting->form) : 0;
    if (column >= TEXT_COLUMN - 1) {
        putchar('\n');
        column = 0;
    }
    char text[512];
    bool shows_default = setting->fallback != NULL && setting->kind != PHL_KIND_FLAG;
    snprintf(text, sizeof text, "%s%s%s%s", help, shows_default ? " (" : "",
             shows_default ? setting->fallback : "", shows_default ? ")" : "");
    print_wrapped(text, column);
}

void phl_print_command_help(const phl_command *command) {
    static const struct {
        unsigned topics;
        const char *title;
    } sections[] = {{PHL_TOPIC_SAMPLES, "Samples"},
                    {PHL_TOPIC_READING, "Reading"},
                    {PHL_TOPIC_DIAGRAMS | PHL_TOPIC_ONE_DIAGRAM, "Diagrams"},
                    {PHL_TOPIC_SHAPES, "Shapes"},
                    {PHL_TOPIC_IMAGES, "Images"},
                    {PHL_TOPIC_FIT, "Fit"},
                    {PHL_TOPIC_EXPLAIN, "Explanation"},
                    {PHL_TOPIC_STUDY | PHL_TOPIC_RUNNING, "Running"}};
    printf("Usage: phlin %s %s [FLAGS]\n\nGives %s.\n", command->name, command->operands,
           command->summary);
    if (command->kind <= PHL_COMMAND_EXPLAIN) {
        puts(
            "Each flag is also a key of the study file (--birth-range is birth_range), and the "
            "flag wins.\n"
            "A sheet (.csv, .tsv or .xlsx) in place of the study file stands for --samples SHEET.\n"
            "Given only a result folder, it starts from the settings that were last run there.");
    }
    for (int section = 0; section < PHL_LENGTH(sections); section++) {
        unsigned topics = sections[section].topics & command->shown_topics;
        if (topics != 0) {
            printf("\n%s:\n", sections[section].title);
        }
        for (int i = 0; i < phl_setting_count; i++) {
            const phl_setting *setting = &phl_setting_table[i];
            if ((setting->topic & topics) != 0 && setting->help != NULL) {
                print_setting(setting, setting->help);
            } else if ((setting->second_topic & topics) != 0) {
                print_setting(setting,
                              setting->second_help != NULL ? setting->second_help : setting->help);
            }
        }
    }
    printf("\nExample:\n  %s\n", command->example);
}
