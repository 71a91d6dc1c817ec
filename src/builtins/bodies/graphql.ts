import { within } from '../../expression/expand.ts'
import type { Body } from '../../script/plugin.ts'
import { decodeText } from '../../source/decode.ts'
import { stringifyJson } from '../../source/json-text.ts'
import { memberOf, toList } from '../../source/json.ts'
import { anyJson, fields, mapOf, read, text } from '../../source/shape.ts'
import { textContent } from '../content.ts'
import { builtIn, isReference } from '../key.ts'

const takes = fields({ query: textContent, variables: mapOf(anyJson), operationName: text }, ['query'])

export const graphql = builtIn<Body>({
  about: 'Sends a GraphQL "query" with its "variables". Braces in the query are left alone.',
  takes,
  async run(argument, context) {
    const written = within('query', () => read(textContent, memberOf(argument, 'query')))
    const query = isReference(written)
      ? decodeText((await context.read(written)).bytes)
      : toList(written).join('\n')
    const rest = Object.entries(read(mapOf(anyJson), argument)).filter(([key]) => key !== 'query')
    const request = read(takes, { query, ...read(mapOf(anyJson), context.expand(Object.fromEntries(rest))) })
    return { content: stringifyJson(request), contentType: 'application/json' }
  },
})
