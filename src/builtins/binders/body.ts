import type { HttpResponse } from '../../http/messages.ts'
import { stringifyJson } from '../../source/json-text.ts'
import type { Json } from '../../source/json.ts'
import { filledText, named } from '../../source/shape.ts'
import { type BuiltIn, builtIn, isReference } from '../key.ts'
import { bindEach } from '../parts.ts'

function bodyBinder(
  what: string,
  value: (response: HttpResponse) => Json,
  content: (response: HttpResponse) => string | Uint8Array,
): BuiltIn<void> {
  return builtIn({
    about: `Binds the body as ${what} to this variable. "@file" writes it instead, and "@-" prints it.`,
    takes: named('the name of a variable, "@file" or "@-"', filledText),
    run(argument, context) {
      if (!isReference(argument))
        return bindEach(context, { [String(argument)]: context }, ({ response }) => value(response))
      if (context.companions.secret === true) context.mask(value(context.response))
      context.write(argument, content(context.response))
    },
  })
}

export const json = bodyBinder(
  'JSON',
  (response) => response.json(),
  (response) => `${stringifyJson(response.json(), '  ')}\n`,
)
export const text = bodyBinder(
  'text',
  (response) => response.text(),
  (response) => response.text(),
)
export const binary = bodyBinder(
  'a list of bytes',
  ({ bytes }) => [...bytes],
  ({ bytes }) => bytes,
)
