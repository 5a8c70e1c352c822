/* mkfs.vintagefs: makes an empty disk image. */
#include <stdlib.h>

#include "mount-helpers/cli.h"

static const char help[] =
    "usage: mkfs.vintagefs -t FORMAT [-L LABEL] [--force] IMAGE\n"
    "Makes an empty vintage disk. IMAGE's extension picks the container:\n"
    ".img (raw), .imd, .jv1, .jv3, .dmk, .hfe or .edsk.\n"
    "A hard disk (-t ldos-hard) or a DiskDISK has its own container; name it .hdv or .dsk.\n"
    "\n"
    "  -t, --format FORMAT  ldos, mos80, cpm86, 86dos, or a row of `vintage-disk formats`\n"
    "  -L, --label LABEL    the disk's name, where the format has one\n"
    "  --diskdefs FILE      more CP/M formats, in cpmtools' syntax\n"
    "  --force              overwrite IMAGE if it exists\n"
    "  --no-history         and do not keep the old disk in the history\n"
    "  --help, --version\n";

int main(int argc, char **argv)
{
    static const struct option own[] = {{"label", required_argument, NULL, 'L'}, {0}};
    struct cli cli = {"mkfs.vintagefs", help, CLI_WRONG_USAGE, {0}};
    const char *label = NULL;
    for (int option; (option = cli_next_option(&cli, argc, argv, "t:L:", own)) >= 0;) {
        if (option == 't') {
            cli.options.format = optarg;
        } else {
            label = optarg;
        }
    }
    if (argc - optind != 1) {
        cli_wrong_usage(&cli, "name one image to make");
    }
    if (cli.options.format == NULL) {
        cli_wrong_usage(&cli, "choose a format with -t: ldos, mos80, cpm86 or 86dos");
    }
    struct vfs_create_options options = {
        .format = cli.options.format,
        .diskdefs = cli.options.diskdefs,
        .label = label,
        .overwrite = cli.options.force,
        .no_history = cli.options.no_history,
    };
    struct vfs_error error;
    if (vfs_create(argv[optind], &options, &error) < 0) {
        return cli_complain(&cli, argv[optind], error.text);
    }
    return EXIT_SUCCESS;
}
