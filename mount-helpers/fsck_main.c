/* fsck.vintagefs: checks a disk image, and repairs it if asked. */
#include <stdio.h>

#include "fslib/base/error.h"
#include "fslib/base/heap.h"
#include "mount-helpers/cli.h"

enum { CLEAN = 0, REPAIRED = 1, DAMAGE_LEFT = 4, COULD_NOT_CHECK = 8, WRONG_USAGE = 16 };
enum { WAIT_SECONDS = 5 };

static const char help[] =
    "usage: fsck.vintagefs [-n|-y] IMAGE...\n"
    "Checks a vintage disk and names the files that damage affects.\n"
    "\n"
    "  -n               only report (the default; also -a and -p)\n"
    "  -y               repair, in one commit, discarding no file's data\n"
    "  --format FORMAT  skip detection\n"
    "  --diskdefs FILE  more CP/M formats, in cpmtools' syntax\n"
    "  --force          repair despite the image's write-protect flag\n"
    "  --no-history     do not record the repair\n"
    "  --help, --version\n"
    "\n"
    "Exit status: 0 clean, 1 repaired, 4 damage left, 8 could not check, 16 wrong usage.\n"
    "Of several images, those of each are added as bits.\n";

struct job {
    const struct cli *cli;
    const char *image;
    struct vfs_error shown; /* the image's name, safe to print */
    struct vfs_volume *volume;
};

static void print_flaw(void *context, const struct vfs_flaw *flaw)
{
    const struct job *job = context;
    printf("%s: %s%s\n", job->shown.text, flaw->text, flaw->repaired ? " (repaired)" : "");
}

static int try_repair(void *context)
{
    struct job *job = context;
    return vfs_repair(job->volume, print_flaw, job);
}

static int print_verdict(struct job *job, int flaws, const char *advice)
{
    if (flaws < 0) {
        cli_complain(job->cli, job->image, vfs_last_error(job->volume));
        return COULD_NOT_CHECK;
    }
    if (flaws > 0) {
        printf("%s: %d %s%s\n", job->shown.text, flaws, flaws == 1 ? "flaw" : "flaws", advice);
        return DAMAGE_LEFT;
    }
    if (vfs_misfit(job->volume) != NULL) {
        return COULD_NOT_CHECK; /* opening has said why */
    }
    struct vfs_info info;
    if (vfs_info(job->volume, &info) == 0) {
        printf("%s: clean, %s, %u of %u blocks free\n", job->shown.text, info.format.name,
               info.free_blocks, info.blocks);
    }
    return CLEAN;
}

static int repair(struct job *job)
{
    int flaws = vfs_check(job->volume, NULL, NULL);
    if (flaws <= 0) {
        return print_verdict(job, flaws, "");
    }
    int left = cli_patiently(WAIT_SECONDS, try_repair, job);
    if (left < 0) {
        cli_complain(job->cli, job->image, vfs_last_error(job->volume));
        return print_verdict(job, vfs_check(job->volume, print_flaw, job), ", not repaired");
    }
    int status = print_verdict(job, left, " left that cannot be repaired");
    return status == CLEAN ? REPAIRED : status;
}

static int check_image(const struct cli *cli, const char *image, struct vfs_volume *volume)
{
    if (volume == NULL) {
        return COULD_NOT_CHECK;
    }
    struct job job = {.cli = cli, .image = image, .volume = volume};
    error_set(&job.shown, "%s", image);
    bool fits = vfs_misfit(volume) == NULL;
    const char *advice = fits ? "; fsck.vintagefs -y repairs what it can"
                              : ", not to be repaired in a format that does not fit";
    int status = !cli->options.read_only && fits
                     ? repair(&job)
                     : print_verdict(&job, vfs_check(volume, print_flaw, &job), advice);
    return cli_close(cli, image, volume) ? status : COULD_NOT_CHECK;
}

int main(int argc, char **argv)
{
    heap_start_on_huge_page();
    struct cli cli = {"fsck.vintagefs", help, WRONG_USAGE, {0}};
    bool yes = false;
    bool no = false;
    /* fsck(8) passes -a, -p and -f. A last copy is never repaired unasked, so they only check. */
    for (int option; (option = cli_next_option(&cli, argc, argv, "nyapf", NULL)) >= 0;) {
        yes = yes || option == 'y';
        no = no || option == 'n';
    }
    if (yes && no) {
        cli_wrong_usage(&cli, "give -n or -y, not both");
    }
    if (argc == optind) {
        cli_wrong_usage(&cli, "name an image to check");
    }
    cli.options.read_only = !yes;
    int status = CLEAN;
    for (int i = optind; i < argc; i++) {
        status |=
            check_image(&cli, argv[i], cli_open_one_of(&cli, argv[i], i - optind, argc - optind));
    }
    return cli_finish(&cli, status, COULD_NOT_CHECK);
}
