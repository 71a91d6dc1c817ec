import { selectXml } from '../../schema/xpath.ts'
import { ScriptError } from '../../source/errors.ts'
import { filledText, mapOf, named, read } from '../../source/shape.ts'
import { builtIn } from '../key.ts'
import { bindEach } from '../parts.ts'
import { source } from '../selection.ts'
import { describeXml, expandXPath, xmlDocument } from '../xml.ts'

const takes = named('variables with their paths', mapOf(named('a path such as "/order/id"', filledText), 1))

export const xpath = builtIn<void>({
  about: 'Binds each variable to the text that its XPath finds, or to a list if it finds several nodes.',
  takes,
  beside: { from: source },
  run(argument, context) {
    bindEach(context, read(takes, argument), (written) => {
      const [path, document] = [expandXPath(written, context), xmlDocument(context)]
      const found = selectXml(path, document)
      if (!Array.isArray(found)) return found
      const [first, second] = found
      if (first === undefined) throw new ScriptError(`${path} finds nothing. ${describeXml(path, document)}`)
      return second === undefined ? first : found
    })
  },
})
