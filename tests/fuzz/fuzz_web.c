/* What the web server reads of a request. An input is lines: Host, Origin, path, attribute, and the DATA of a
 * VIEW command. Whatever they are, every answer must be sound JSON. */
#include "daemon/live_setup.h"
#include "daemon/web/guard.h"
#include "daemon/web/listen.h"
#include "daemon/web/query.h"
#include "daemon/web/view.h"
#include "daemon/worker.h"

#include <stdlib.h>
#include <string.h>

static const char rig[] =
    "[daemon]\nhosts = pa.example\npresets = /dev/null/presets\n"
    "[channel left]\nlabel = <\"\\>\nstage gain = delay time=3 max=10\n"
    "[channel mix]\nsum = left\nstage fx = phaser\nstage g = general coeffs=\"1 0.5\"\n";

/* Takes over the text. */
static void check_json(char *text)
{
    cJSON *json = text ? cJSON_ParseWithOpts(text, NULL, true) : NULL;
    if (!json)
        abort();
    cJSON_Delete(json);
    free(text);
}

static void query(struct live *live, const char *path, const char *attribute)
{
    struct query_answer answer = query_answer(live, path, attribute);
    size_t size;
    FILE *out = answer.tree ? open_memstream(&answer.text, &size) : NULL;
    while (out && tree_step(answer.tree, out) == TREE_MORE)
        continue;
    if (out)
        fclose(out);
    if (answer.text)
        check_json(answer.text);
    tree_free(answer.tree);

    struct listens listens = { 0 };
    listens_add(&listens, live, path, NULL);
    listens_mark_all(&listens);
    listens_remove(&listens, attribute);
    listens_clear(&listens);
}

static void show(struct live *live, const char *text)
{
    struct web web = { live };
    cJSON *wish = cJSON_Parse(text);
    struct view *view = wish ? view_new(&web) : NULL;
    if (view) {
        view_set(view, wish);
        view_tick(view, false, false);
        worker_finish(web.plotter);
        for (char *message; view_next(view, &message);)
            check_json(message);
    }
    view_free(view);
    worker_free(web.plotter);
    cJSON_Delete(wish);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct config config;
    static struct live *live; /* Nothing here changes it. */
    if (!live && config_parse(&config, "rig.conf", rig, strlen(rig), READ_CONFIG, DEFAULT_RATE_HZ, NULL))
        live = live_new(EV_DEFAULT, &config, NULL);
    char *text = strndup(size ? (const char *)data : "", size), *rest = text;
    if (!live || !text)
        abort();
    const char *lines[5];
    for (size_t i = 0; i < COUNT(lines); i++)
        lines[i] = rest ? strsep(&rest, "\n") : "";
    guard_admits(&live_config(live)->settings, "rack.lan", lines[0], lines[1], NULL);
    query(live, lines[2], lines[3]);
    show(live, lines[4]);
    free(text);
    return 0;
}
