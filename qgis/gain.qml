<!-- Written by generate.py. -->
<qgis version="3.22" styleCategories="Symbology">
  <renderer-v2 type="graduatedSymbol" attr="gain">
    <ranges>
      <range lower="-1000000000000000.0" upper="-100000" symbol="0" label="loses over 100,000" render="true" />
      <range lower="-100000" upper="-20000" symbol="1" label="loses 20,000 to 100,000" render="true" />
      <range lower="-20000" upper="-5000" symbol="2" label="loses 5,000 to 20,000" render="true" />
      <range lower="-5000" upper="-1000" symbol="3" label="loses 1,000 to 5,000" render="true" />
      <range lower="-1000" upper="-1e-06" symbol="4" label="loses up to 1,000" render="true" />
      <range lower="-1e-06" upper="1e-06" symbol="5" label="no change" render="true" />
      <range lower="1e-06" upper="1000" symbol="6" label="gains up to 1,000" render="true" />
      <range lower="1000" upper="5000" symbol="7" label="gains 1,000 to 5,000" render="true" />
      <range lower="5000" upper="20000" symbol="8" label="gains 5,000 to 20,000" render="true" />
      <range lower="20000" upper="100000" symbol="9" label="gains 20,000 to 100,000" render="true" />
      <range lower="100000" upper="1000000000000000.0" symbol="10" label="gains over 100,000" render="true" />
    </ranges>
    <symbols>
      <symbol name="0" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="127,59,8,255" />
            <Option name="outline_color" type="QString" value="127,59,8,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="179,88,6,255" />
            <Option name="outline_color" type="QString" value="179,88,6,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="2" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="224,130,20,255" />
            <Option name="outline_color" type="QString" value="224,130,20,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="3" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="253,184,99,255" />
            <Option name="outline_color" type="QString" value="253,184,99,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="4" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="254,224,182,255" />
            <Option name="outline_color" type="QString" value="254,224,182,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="5" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="228,228,228,255" />
            <Option name="outline_color" type="QString" value="228,228,228,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="6" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="199,234,229,255" />
            <Option name="outline_color" type="QString" value="199,234,229,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="7" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="128,205,193,255" />
            <Option name="outline_color" type="QString" value="128,205,193,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="8" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="53,151,143,255" />
            <Option name="outline_color" type="QString" value="53,151,143,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="9" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="1,102,94,255" />
            <Option name="outline_color" type="QString" value="1,102,94,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="10" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="0,60,48,255" />
            <Option name="outline_color" type="QString" value="0,60,48,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
    </symbols>
    <source-symbol>
      <symbol name="0" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="228,228,228,255" />
            <Option name="outline_color" type="QString" value="228,228,228,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
    </source-symbol>
    <colorramp name="[source]" type="gradient">
      <Option type="Map">
        <Option name="color1" type="QString" value="127,59,8,255" />
        <Option name="color2" type="QString" value="0,60,48,255" />
        <Option name="stops" type="QString" value="0.100;179,88,6,255:0.200;224,130,20,255:0.300;253,184,99,255:0.400;254,224,182,255:0.500;228,228,228,255:0.600;199,234,229,255:0.700;128,205,193,255:0.800;53,151,143,255:0.900;1,102,94,255" />
      </Option>
    </colorramp>
    <classificationMethod id="Pretty" />
  </renderer-v2>
  <layerGeometryType>2</layerGeometryType>
</qgis>
