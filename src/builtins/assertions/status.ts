import { comparedWithItself } from '../../expression/variables.ts'
import { statusLine } from '../../report/exchange.ts'
import { expectThat } from '../../report/expectations.ts'
import type { ScriptVariables } from '../../script/plugin.ts'
import { type Json, toList } from '../../source/json.ts'
import { compilePattern } from '../../source/pattern.ts'
import { filledText, integer, named, oneOf, oneOrMore, read } from '../../source/shape.ts'
import { listed } from '../../source/wording.ts'
import { builtIn } from '../key.ts'

const takes = oneOrMore(
  named('a status such as 200, a pattern such as "2.."', oneOf(integer('a status', 100, 999), filledText)),
)

export const status = builtIn<void>({
  about: 'The status is this number, one of these, or matches this pattern, such as "2..".',
  takes,
  run(argument, { response, request, expand, expect, variables }) {
    refuseOwnStatus(argument, variables)
    const wanted = toList(read(takes, expand(argument))).map((each) =>
      typeof each === 'string' ? each.replace(/^(\d)xx$/i, '$1..') : String(Number(each)),
    )
    const actual = String(response.status)
    const holds = wanted.some(
      (pattern) => pattern === actual || compilePattern(pattern, 'whole').test(actual),
    )
    expectThat(expect, holds, () => {
      const expected = listed(
        wanted.map((pattern) => pattern.replace(/^(\d)\.\.$/, '$1xx')),
        'or',
      )
      const wasRedirected = wanted.some((pattern) => pattern.startsWith('3')) && response.url !== request.url
      const hint = wasRedirected ? ' Redirects are followed unless the script has "redirects": false.' : ''
      return `Expected status ${expected}, but got ${statusLine(response)}.${hint}`
    })
  },
})

/** Without a column or a variable of that name, `{status}` is the response's own. */
function refuseOwnStatus(argument: Json, variables: ScriptVariables): void {
  for (const written of toList(argument)) {
    const name = typeof written === 'string' && /^\{@?(status|responseStatus)@?\}$/.exec(written)?.[1]
    if (name && !variables.isBound(name)) throw comparedWithItself(name)
  }
}
