#include "emulator/machine/machine.h"

#include <string.h>

#include "fslib/base/error.h"

extern const struct machine_type model1_machine, model3_machine, model4_machine, mostek_machine,
    scp_machine, plus_machine, pc_machine, builtin_dos86, builtin_mos80, builtin_cpm86,
    builtin_ldos, builtin_dai;

static const struct machine_type *const machines[] = {
    &model1_machine,
    &model3_machine,
    &model4_machine,
    &mostek_machine,
    &scp_machine,
    &plus_machine,
    &pc_machine,
    &builtin_dos86,
    &builtin_mos80,
    &builtin_cpm86,
    &builtin_ldos,
    &builtin_dai,
    NULL,
};

const struct machine_type *machine_named(const char *name, bool builtin)
{
    for (const struct machine_type *const *row = machines; *row; row++) {
        if ((*row)->builtin == builtin && strcmp((*row)->name, name) == 0) {
            return *row;
        }
    }
    return NULL;
}

void machine_list(bool builtin, struct vfs_error *list)
{
    const char *last = NULL;
    list->text[0] = '\0';
    for (const struct machine_type *const *row = machines; *row; row++) {
        if ((*row)->builtin != builtin) {
            continue;
        }
        if (last) {
            error_set(list, "%s%s%s", list->text, list->text[0] == '\0' ? "" : ", ", last);
        }
        last = (*row)->name;
    }
    error_set(list, "%s or %s", list->text, last);
}

/* Another machine's boot code would run wild. What no machine knows is the user's to try. */
static const struct machine_type *check_named(const char *name, const char *known,
                                              struct drive *drive, struct vfs_error *error)
{
    if (known && !vfs_boots_on(drive->volume, name)) {
        error_set(error, "it boots on the machine %s, not on %s; leave out --machine", known, name);
        return NULL;
    }
    return machine_named(name, false);
}

static const struct machine_type *choose(const struct machine_choice *choice, struct drive *drive,
                                         struct vfs_error *error)
{
    if (choice->system) {
        return machine_named(choice->system, true);
    }
    struct vfs_start start;
    if (vfs_start(drive->volume, &start) < 0) {
        error_set(error, "%s", vfs_last_error(drive->volume));
        return NULL;
    }
    const char *own = start.machine || !choice->rom ? start.machine : start.machine_with_rom;
    if (choice->machine) {
        return check_named(choice->machine, own, drive, error);
    }
    if (own && !choice->builtin) {
        return machine_named(own, false);
    }
    if (start.builtin == NULL) {
        error_set(error, "no machine is known to boot this disk; name one with --machine");
        return NULL;
    }
    if (!choice->builtin) {
        *error = start.why;
    }
    return machine_named(start.builtin, true);
}

const struct machine_type *machine_choose(const struct machine_choice *choice, struct drive *drive,
                                          struct vfs_error *error)
{
    error->text[0] = '\0';
    const struct machine_type *type = choose(choice, drive, error);
    if (type && choice->rom && !type->takes_rom) {
        error_set(error, "it starts on %s, which takes no ROM; leave out --rom", type->name);
        return NULL;
    }
    return type;
}
