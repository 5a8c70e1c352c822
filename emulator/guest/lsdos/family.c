#include "emulator/guest/lsdos/family.h"

void lsdos_family_start(struct lsdos_family *family, const struct lsdos_wiring *wiring)
{
    struct lsdos_system *system = &family->system;
    *family = (struct lsdos_family){
        .system = {.cpu = wiring->cpu, .drives = wiring->drives},
        .dates = {.system = system},
        .files = {.system = system, .calls = {.cpu = wiring->cpu, .share = wiring->share}},
        .console = wiring->keyboard->console,
    };
    lsdos_dates_reset(&family->dates, family->console);
}

void lsdos_family_attach(struct lsdos_family *family)
{
    family->recognised = true;
    lsdos_files_attach(&family->files);
    lsdos_dates_attach(&family->dates);
}

bool lsdos_family_present(const struct lsdos_family *family)
{
    return family->recognised && lsdos_system_present(&family->system);
}

void lsdos_family_program_end(struct lsdos_family *family)
{
    lsdos_files_program_end(&family->files);
    lsdos_dates_start(&family->dates);
    lsdos_system_enable_drives(&family->system);
}

void lsdos_family_tick(struct lsdos_family *family)
{
    if (family->dates.started && lsdos_family_present(family)) {
        lsdos_dates_follow_host(&family->dates);
        lsdos_system_enable_drives(&family->system);
    }
}
