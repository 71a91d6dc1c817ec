// The `formats.unravl` option: the built-ins, where UnRAVL's behave differently. docs/unravl.md lists the differences.
import { atKey, hasCode } from '../core/errors.ts'
import { parseTree } from '../core/files.ts'
import { type Header, headerNames, HttpHeaders, type HttpResponse } from '../core/http/messages.ts'
import { type Json, roundFractions } from '../core/json/value.ts'
import { type Context, definePlugin, type Handler, type Resource } from '../core/plugin.ts'
import { select } from '../core/query/json-path.ts'
import { recordOf, string, validated } from '../core/shape.ts'
import type { SourceFile } from '../core/syntax/position.ts'
import type { Node } from '../core/syntax/tree.ts'
import { jsonAssertion, textAssertion } from './builtins/assertions/body.ts'
import { equal, expression } from './builtins/assertions/logic.ts'
import { checkHeaders, headers } from './builtins/assertions/response.ts'
import { bindJson, bindText } from './builtins/binders/response.ts'
import { bindJsonPath } from './builtins/binders/values.ts'
import { textBody } from './builtins/bodies/simple.ts'
import { type BuiltIn, isReference } from './builtins/key.ts'
import { sourceValue } from './builtins/selection.ts'
import { expandJsonPath } from './placeholders/embed.ts'

/** UnRAVL reads one JSON value, and ignores the closing brackets that some of its own scripts have after that. */
export function parseUnravl(file: SourceFile): Node {
  try {
    return parseTree(file)
  } catch (error) {
    const end = hasCode(error, 'SYNTAX_ERROR') ? error.at?.offset : undefined
    if (end === undefined || !/^[}\]][\s}\]]*$/.test(file.text.slice(end))) throw error
    return parseTree({ ...file, text: file.text.slice(0, end) })
  }
}

function wrap(definition: BuiltIn<void>, run: Handler<void>): BuiltIn<void> {
  return { ...definition, run }
}

function override(context: Context, members: Partial<Context>): Context {
  return Object.create(context, Object.getOwnPropertyDescriptors(members))
}

/** UnRAVL reads a decimal fraction as a double. */
function withDoubles(definition: BuiltIn<void>): BuiltIn<void> {
  return wrap(definition, (argument, context) => {
    const { variables } = context
    return definition.run(
      argument,
      override(context, {
        expand: (value) => roundFractions(context.expand(value)),
        async read(reference) {
          const resource = await context.read(reference)
          return { ...resource, json: () => roundFractions(resource.json()) }
        },
        get response() {
          return { ...context.response, json: () => roundFractions(context.response.json()) }
        },
        variables: {
          ...variables,
          get: (reference) => {
            const value = variables.get(reference)
            return value === undefined ? value : roundFractions(value)
          },
        },
      }),
    )
  })
}

/** In an array of lines, `"@file"` is replaced by that file's text. */
function withFileLines<Result>(
  definition: BuiltIn<Result>,
  read: (resource: Resource) => string,
): BuiltIn<Result> {
  const hasFiles = (argument: Json): argument is Json[] =>
    Array.isArray(argument) && argument.some(isReference)
  return {
    ...definition,
    validate: (argument, companions) =>
      hasFiles(argument) ? undefined : definition.validate?.(argument, companions),
    async run(argument, context) {
      if (!hasFiles(argument)) return definition.run(argument, context)
      const lines: Json[] = []
      for (const line of argument) lines.push(isReference(line) ? read(await context.read(line)) : line)
      return definition.run(lines, context)
    },
  }
}

/** The file's placeholders are filled already, and what they inserted must not be filled again. */
const asLines = (resource: Resource): string =>
  resource
    .text()
    .replace(/\r?\n$/, '')
    .replaceAll('{', '{U+007B}')

/** These binders also set `responseBody`. */
function withResponseBody(definition: BuiltIn<void>, value: (response: HttpResponse) => Json): BuiltIn<void> {
  return wrap(definition, async (argument, context) => {
    await definition.run(argument, context)
    context.variables.set('responseBody', value(context.response))
  })
}

const firstHeaderValue = wrap(headers, (argument, context) => {
  const { response } = context
  const first = headerNames(response.headers).map((name): Header => [
    name,
    response.headers.getAll(name)[0] ?? '',
  ])
  checkHeaders(argument, override(context, { response: { ...response, headers: new HttpHeaders(first) } }), {
    isExact: true,
  })
})

const emptyFilterResult = wrap(bindJsonPath, async (argument, context) => {
  for (const [name, written] of Object.entries(validated(recordOf(string), argument))) {
    const { isSingular, values } = atKey(name, () =>
      select(expandJsonPath(written, context), sourceValue(context)),
    )
    if (isSingular || values.length > 0) await bindJsonPath.run({ [name]: written }, context)
    else context.variables.set(context.expandText(name), [])
  }
})

const code = withFileLines(expression, (resource) => resource.code())

export const unravlPlugin = definePlugin({
  keepSpelling: true,
  assertions: {
    json: withDoubles(jsonAssertion),
    equal: withDoubles(equal),
    text: withFileLines(textAssertion, asLines),
    headers: firstHeaderValue,
    javascript: code,
    groovy: code,
  },
  binders: {
    json: withDoubles(withResponseBody(bindJson, (response) => response.json())),
    text: withResponseBody(bindText, (response) => response.text()),
    jsonPath: withDoubles(emptyFilterResult),
  },
  bodies: { text: withFileLines(textBody, asLines) },
})
