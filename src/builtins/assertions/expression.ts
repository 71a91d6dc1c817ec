import { code, readCode, validateCode } from '../content.ts'
import { builtIn } from '../key.ts'

export const expression = builtIn<void>({
  about: 'This expression is true. Of several lines, the last is true and none is false.',
  takes: code,
  validate: validateCode,
  run: async (argument, context) => context.check(await readCode(argument, context)),
})
