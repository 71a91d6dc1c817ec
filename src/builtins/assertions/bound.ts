import { expectThat } from '../../report/expectations.ts'
import { messageOf } from '../../source/errors.ts'
import { toList } from '../../source/json.ts'
import { filledText, named, oneOrMore, read } from '../../source/shape.ts'
import { builtIn } from '../key.ts'
import { eachPart } from '../parts.ts'

export const variableNames = oneOrMore(named("a variable's name", filledText))

export const bound = builtIn<void>({
  about: 'These variables are bound.',
  takes: variableNames,
  run(argument, { variables, expand, expect }) {
    eachPart(toList(read(variableNames, expand(argument))).entries(), (name) => {
      let problem: string | undefined
      try {
        variables.require(name)
      } catch (error) {
        problem = messageOf(error)
      }
      expectThat(expect, problem === undefined, () => problem ?? '')
    })
  },
})
