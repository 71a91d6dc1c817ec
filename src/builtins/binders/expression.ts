import { within } from '../../expression/expand.ts'
import { mapOf, named, read } from '../../source/shape.ts'
import { code, readCode, validateCode } from '../content.ts'
import { builtIn } from '../key.ts'
import { bindEach } from '../parts.ts'

const takes = named('variables with their expressions', mapOf(code, 1))

export const expression = builtIn<void>({
  about: 'Binds each variable to the value of its expression, in order.',
  takes,
  validate(argument) {
    for (const [name, source] of Object.entries(read(takes, argument)))
      within(name, () => validateCode(source))
  },
  async run(argument, context) {
    for (const [name, written] of Object.entries(read(takes, argument))) {
      const source = await readCode(written, context).catch((error: unknown) => {
        context.variables.delete(context.expandText(name))
        throw error
      })
      bindEach(context, { [name]: source }, context.evaluate)
    }
  },
})
