import { isDeletion, parseCookies } from '../../http/cookies.ts'
import { ScriptError } from '../../source/errors.ts'
import { filledText, mapOf, named, read } from '../../source/shape.ts'
import { didYouMean } from '../../source/suggestions.ts'
import { listed, quote } from '../../source/wording.ts'
import { builtIn } from '../key.ts'
import { bindEach } from '../parts.ts'

const takes = named('variables with their cookie names', mapOf(filledText, 1))

export const cookies = builtIn<void>({
  about: "Binds each variable to a cookie that the response sets, or that the file's jar holds for its URL.",
  takes,
  run(argument, context) {
    bindEach(context, read(takes, argument), (written) => {
      const { url, headers } = context.response
      const all = new Map(Object.entries(context.cookies(url)).filter(([, value]) => value !== ''))
      for (const line of headers.getAll('set-cookie')) {
        const [[key, content] = ['', '']] = parseCookies(line)
        if (isDeletion(line)) all.delete(key)
        else all.set(key, content)
      }
      const name = context.expandText(written)
      const value = all.get(name)
      if (value !== undefined) return value
      const there = all.size > 0 ? `There is ${listed([...all.keys()].map(quote))}.` : 'There is none at all.'
      throw new ScriptError(`No cookie is named ${quote(name)}. ${there}${didYouMean(name, all.keys())}`)
    })
  },
})
