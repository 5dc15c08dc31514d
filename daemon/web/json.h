/* daemon/web/json.h: cJSON without a check at every step. Short of memory, a part is left out and none leaks.
 */
#pragma once

#include <cjson/cJSON.h>

/* Takes over `item`. Returns it, or NULL if it could not be added. */
static inline cJSON *json_append(cJSON *array, cJSON *item)
{
    if (cJSON_AddItemToArray(array, item))
        return item;
    cJSON_Delete(item);
    return NULL;
}

/* Deletes `json`. The caller frees the text. NULL if out of memory. */
static inline char *json_finish(cJSON *json)
{
    char *text = json ? cJSON_PrintUnformatted(json) : NULL;
    cJSON_Delete(json);
    return text;
}

/* The text of a WebSocket message, {"COMMAND": command, "DATA": data}. Takes over `data`. */
static inline char *json_message(const char *command, cJSON *data)
{
    cJSON *message = cJSON_CreateObject();
    cJSON_AddStringToObject(message, "COMMAND", command);
    if (!cJSON_AddItemToObject(message, "DATA", data))
        cJSON_Delete(data);
    return json_finish(message);
}
