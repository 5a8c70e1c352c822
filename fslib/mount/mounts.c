#include "fslib/mount/mounts.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

enum { OCTAL = 8, DECIMAL = 10, ESCAPE_DIGITS = 3 };

static const char *take_field(char **line)
{
    const char *field = strsep(line, " \n");
    return field == NULL ? "" : field;
}

/* The table spells a space as \040. */
static void unescape(const char *field, char path[PATH_MAX])
{
    size_t length = 0;
    while (*field != '\0' && length < PATH_MAX - 1) {
        if (*field == '\\' && strspn(field + 1, "01234567") >= ESCAPE_DIGITS) {
            const char digits[] = {field[1], field[2], field[3], '\0'};
            path[length++] = (char)strtol(digits, NULL, OCTAL);
            field += 1 + ESCAPE_DIGITS;
        } else {
            path[length++] = *field++;
        }
    }
    path[length] = '\0';
}

/* ID PARENT MAJOR:MINOR ROOT FOLDER OPTIONS [TAG...] - TYPE SOURCE OPTIONS */
static void parse_row(char *line, struct mount_row *row)
{
    static const char owner_option[] = ",user_id=";
    row->id = (int)strtol(take_field(&line), NULL, DECIMAL);
    take_field(&line);
    char *colon = NULL;
    unsigned long major = strtoul(take_field(&line), &colon, DECIMAL);
    row->device = makedev(major, strtoul(colon + (*colon == ':'), NULL, DECIMAL));
    take_field(&line);
    unescape(take_field(&line), row->folder);
    while (line != NULL && strcmp(take_field(&line), "-") != 0) {
    }
    row->is_vintagefs = strcmp(take_field(&line), "fuse.vintagefs") == 0;
    unescape(take_field(&line), row->source);
    const char *owner = strstr(take_field(&line), owner_option);
    row->owner = owner == NULL ? 0 : (uid_t)strtoul(owner + strlen(owner_option), NULL, DECIMAL);
}

/* Looks for the folder, or for the ID if that is NULL. */
static int find_last(const char *table, const char *folder, int id, struct mount_row *found)
{
    FILE *file = fopen(table, "re");
    if (file == NULL) {
        return -errno;
    }
    int result = -ENOENT;
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, file) > 0) {
        struct mount_row row;
        parse_row(line, &row);
        if (folder == NULL ? row.id == id : strcmp(row.folder, folder) == 0) {
            *found = row;
            result = 0;
        }
    }
    free(line);
    fclose(file);
    return result;
}

int mounts_find_folder(const char *folder, struct mount_row *row)
{
    return find_last("/proc/self/mountinfo", folder, 0, row);
}

int mounts_find_id(pid_t process, int id, struct mount_row *row)
{
    char table[sizeof "/proc/-2147483648/mountinfo"];
    snprintf(table, sizeof table, "/proc/%d/mountinfo", process);
    return find_last(table, NULL, id, row);
}
