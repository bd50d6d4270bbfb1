/* Masses are IUPAC's standard atomic weights to five digits, or those of a long-lived isotope.
 * Covalent radii are from Cordero et al. (2008), for sp3 carbon and low-spin metals. Van der Waals
 * radii are from Bondi (1964), else from Mantina et al. (2009), else from Alvarez (2013). None of
 * them has promethium, which gets the mean of its neighbours. */
#include "descriptors/elements.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"

static const phl_element elements[] = {
    {"H", 1.008, 0.31, 1.20},   {"He", 4.0026, 0.28, 1.40}, {"Li", 6.94, 1.28, 1.82},
    {"Be", 9.0122, 0.96, 1.53}, {"B", 10.81, 0.84, 1.92},   {"C", 12.011, 0.76, 1.70},
    {"N", 14.007, 0.71, 1.55},  {"O", 15.999, 0.66, 1.52},  {"F", 18.998, 0.57, 1.47},
    {"Ne", 20.18, 0.58, 1.54},  {"Na", 22.99, 1.66, 2.27},  {"Mg", 24.305, 1.41, 1.73},
    {"Al", 26.982, 1.21, 1.84}, {"Si", 28.085, 1.11, 2.10}, {"P", 30.974, 1.07, 1.80},
    {"S", 32.06, 1.05, 1.80},   {"Cl", 35.45, 1.02, 1.75},  {"Ar", 39.948, 1.06, 1.88},
    {"K", 39.098, 2.03, 2.75},  {"Ca", 40.078, 1.76, 2.31}, {"Sc", 44.956, 1.70, 2.58},
    {"Ti", 47.867, 1.60, 2.46}, {"V", 50.941, 1.53, 2.42},  {"Cr", 51.996, 1.39, 2.45},
    {"Mn", 54.938, 1.39, 2.45}, {"Fe", 55.845, 1.32, 2.44}, {"Co", 58.933, 1.26, 2.40},
    {"Ni", 58.693, 1.24, 1.63}, {"Cu", 63.546, 1.32, 1.40}, {"Zn", 65.38, 1.22, 1.39},
    {"Ga", 69.723, 1.22, 1.87}, {"Ge", 72.63, 1.20, 2.11},  {"As", 74.922, 1.19, 1.85},
    {"Se", 78.971, 1.20, 1.90}, {"Br", 79.904, 1.20, 1.85}, {"Kr", 83.798, 1.16, 2.02},
    {"Rb", 85.468, 2.20, 3.03}, {"Sr", 87.62, 1.95, 2.49},  {"Y", 88.906, 1.90, 2.75},
    {"Zr", 91.224, 1.75, 2.52}, {"Nb", 92.906, 1.64, 2.56}, {"Mo", 95.95, 1.54, 2.45},
    {"Tc", 97.907, 1.47, 2.44}, {"Ru", 101.07, 1.46, 2.46}, {"Rh", 102.91, 1.42, 2.44},
    {"Pd", 106.42, 1.39, 1.63}, {"Ag", 107.87, 1.45, 1.72}, {"Cd", 112.41, 1.44, 1.58},
    {"In", 114.82, 1.42, 1.93}, {"Sn", 118.71, 1.39, 2.17}, {"Sb", 121.76, 1.39, 2.06},
    {"Te", 127.6, 1.38, 2.06},  {"I", 126.9, 1.39, 1.98},   {"Xe", 131.29, 1.40, 2.16},
    {"Cs", 132.91, 2.44, 3.43}, {"Ba", 137.33, 2.15, 2.68}, {"La", 138.91, 2.07, 2.98},
    {"Ce", 140.12, 2.04, 2.88}, {"Pr", 140.91, 2.03, 2.92}, {"Nd", 144.24, 2.01, 2.95},
    {"Pm", 144.91, 1.99, 2.93}, {"Sm", 150.36, 1.98, 2.90}, {"Eu", 151.96, 1.98, 2.87},
    {"Gd", 157.25, 1.96, 2.83}, {"Tb", 158.93, 1.94, 2.79}, {"Dy", 162.5, 1.92, 2.87},
    {"Ho", 164.93, 1.92, 2.81}, {"Er", 167.26, 1.89, 2.83}, {"Tm", 168.93, 1.90, 2.79},
    {"Yb", 173.05, 1.87, 2.80}, {"Lu", 174.97, 1.87, 2.74}, {"Hf", 178.49, 1.75, 2.63},
    {"Ta", 180.95, 1.70, 2.53}, {"W", 183.84, 1.62, 2.57},  {"Re", 186.21, 1.51, 2.49},
    {"Os", 190.23, 1.44, 2.48}, {"Ir", 192.22, 1.41, 2.41}, {"Pt", 195.08, 1.36, 1.75},
    {"Au", 196.97, 1.36, 1.66}, {"Hg", 200.59, 1.32, 1.55}, {"Tl", 204.38, 1.45, 1.96},
    {"Pb", 207.2, 1.46, 2.02},  {"Bi", 208.98, 1.48, 2.07}, {"Po", 208.98, 1.40, 1.97},
    {"At", 209.99, 1.50, 2.02}, {"Rn", 222.02, 1.50, 2.20}, {"Fr", 223.02, 2.60, 3.48},
    {"Ra", 226.03, 2.21, 2.83}, {"Ac", 227.03, 2.15, 2.80}, {"Th", 232.04, 2.06, 2.93},
    {"Pa", 231.04, 2.00, 2.88}, {"U", 238.03, 1.96, 1.86},  {"Np", 237.05, 1.90, 2.82},
    {"Pu", 244.06, 1.87, 2.81}, {"Am", 243.06, 1.80, 2.83}, {"Cm", 247.07, 1.69, 3.05}};

static const phl_element deuterium = {"D", 2.0141, 0.31, 1.20};

/* `second` is 0 for a symbol of one letter. */
static const phl_element *with_symbol(int first, int second) {
    for (int i = 0; i < PHL_LENGTH(elements); i++) {
        if (elements[i].symbol[0] == first && elements[i].symbol[1] == second) {
            return &elements[i];
        }
    }
    return first == 'D' && second == 0 ? &deuterium : NULL;
}

/* Force fields add a letter for an atom's role to these elements: OW is in water, and CA may be an
 * alpha carbon. An added H may mean a united atom, as in CH3. */
static const phl_element *with_two_letters(const char *label) {
    int first = toupper((unsigned char)label[0]);
    int second = tolower((unsigned char)label[1]);
    const phl_element *element = with_symbol(first, second);
    bool is_symbol = label[0] == first && label[1] == second;
    if (strchr("HCNOSP", first) == NULL) {
        return element;
    }
    if (element != NULL) {
        bool is_no_role = strcmp(element->symbol, "Cl") == 0 || strcmp(element->symbol, "Si") == 0;
        return is_symbol || is_no_role ? element : NULL;
    }
    return second == 'w' || (!is_symbol && second != 'h') ? with_symbol(first, 0) : NULL;
}

const phl_element *phl_find_element(const char *label, bool numbered) {
    int letters = 0;
    while (isalpha((unsigned char)label[letters])) {
        letters++;
    }
    if (letters == 0) {
        char *end;
        long number = strtol(label, &end, 10);
        bool is_element = numbered && *end == '\0' && number >= 1 && number <= PHL_LENGTH(elements);
        return is_element ? &elements[number - 1] : NULL;
    }
    return letters == 1   ? with_symbol(toupper((unsigned char)label[0]), 0)
           : letters == 2 ? with_two_letters(label)
                          : NULL;
}

const phl_element *phl_element_with_mass(double mass, double rounding) {
    const phl_element *nearest = &deuterium;
    int within = 0;
    for (int i = 0; i < PHL_LENGTH(elements); i++) {
        double difference = fabs(elements[i].mass - mass);
        nearest = difference < fabs(nearest->mass - mass) ? &elements[i] : nearest;
        within += difference <= rounding;
    }
    return fabs(nearest->mass - mass) <= 5e-4 * mass || within == 1 ? nearest : NULL;
}
