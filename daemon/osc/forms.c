/* daemon/osc/forms.c: a whole number, a switch or a choice goes as an int, and any other number as a float.
 */
#include "daemon/osc/forms.h"

#include "conf/fader.h"
#include "conf/number.h"
#include "conf/value.h"

#include <stdlib.h>
#include <string.h>

struct address {
    char text[sizeof "/fader/" + PATH_TEXT_SIZE];
};

static const char *join(struct address *address, const char *prefix, const char *name)
{
    snprintf(address->text, sizeof address->text, "%s%s", prefix, name);
    return address->text;
}

char *form_text(const struct live *live, struct path path)
{
    const struct rig *rig = live_rig(live);
    const struct param *p = path_param(rig, path);
    if (!param_is_numeric(p) || p->kind == PARAM_CHOICE)
        return value_format(p, path_value(rig, path));
    if (value_is_none(p, path_value(rig, path)))
        return strdup("none");
    const struct number_text number = number_exact(path_number(rig, path, live_rate(live)));
    const char *unit = param_unit_name(p->unit);
    char *text;
    return asprintf(&text, "%s%s%s", number.text, *unit ? " " : "", unit) < 0 ? NULL : text;
}

static void put_value(struct outbox *box, const char *address, const struct live *live, struct path path)
{
    const struct rig *rig = live_rig(live);
    const struct param *p = path_param(rig, path);
    if (!param_is_numeric(p)) {
        char *text = form_text(live, path);
        if (text)
            outbox_put(box, address, "s", text);
        free(text);
        return;
    }
    const double number = path_number(rig, path, live_rate(live));
    if (p->kind != PARAM_NUMBER && number <= INT32_MAX)
        outbox_put(box, address, "i", (int)number);
    else
        outbox_put(box, address, p->kind == PARAM_NUMBER ? "f" : "d", number);
}

void form_put(struct outbox *box, enum form form, const struct live *live, struct path path, const char *name)
{
    const struct rig *rig = live_rig(live);
    struct address address;
    if (form == FORM_VALUE) {
        put_value(box, join(&address, "/ch/", name), live, path);
    } else if (form == FORM_FADER && param_is_numeric(path_param(rig, path))) {
        outbox_put(box, join(&address, "/fader/", name), "f", fader_position(rig, path, live_rate(live)));
    } else if (form == FORM_LABEL) {
        char label[VALUE_LABEL_SIZE];
        value_label(path_param(rig, path), path_value(rig, path), label);
        outbox_put(box, join(&address, "/label/", name), "s", label);
    } else if (form == FORM_CHANGED) {
        char *text = form_text(live, path);
        if (text)
            outbox_put(box, "/changed", "ss", name, text);
        free(text);
    }
}

void form_put_removed(struct outbox *box, enum form form, const char *name)
{
    struct address address;
    if (form == FORM_CHANGED)
        outbox_put(box, "/changed", "ss", name, "removed");
    else
        outbox_put(box, join(&address, "/label/", name), "s", "-");
}
