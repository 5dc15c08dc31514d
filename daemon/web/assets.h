/* daemon/web/assets.h: the files of daemon/web/page/, built into the program as they are. */
#pragma once

struct asset {
    const char *path; /* "/page/main.js" */
    const char *type;
    const char *start, *end;
};

const struct asset *asset_find(const char *path); /* Or NULL. */
