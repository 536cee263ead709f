<!-- Written by generate.py. -->
<qgis version="3.22" styleCategories="Symbology">
  <renderer-v2 type="graduatedSymbol" attr="fare" enableorderby="1">
    <ranges>
      <range lower="0" upper="0" symbol="0" label="free" render="true" />
      <range lower="0" upper="1" symbol="1" label="0.01 to 1.00" render="true" />
      <range lower="1" upper="2" symbol="2" label="1.01 to 2.00" render="true" />
      <range lower="2" upper="3" symbol="3" label="2.01 to 3.00" render="true" />
      <range lower="3" upper="4" symbol="4" label="3.01 to 4.00" render="true" />
      <range lower="4" upper="5" symbol="5" label="4.01 to 5.00" render="true" />
      <range lower="5" upper="7" symbol="6" label="5.01 to 7.00" render="true" />
      <range lower="7" upper="10" symbol="7" label="7.01 to 10.00" render="true" />
      <range lower="10" upper="1000000000000000.0" symbol="8" label="over 10.00, or no limit" render="true" />
    </ranges>
    <symbols>
      <symbol name="0" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="252,253,191,255" />
            <Option name="outline_color" type="QString" value="252,253,191,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="254,215,153,255" />
            <Option name="outline_color" type="QString" value="254,215,153,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="2" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="254,176,120,255" />
            <Option name="outline_color" type="QString" value="254,176,120,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="3" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="248,118,92,255" />
            <Option name="outline_color" type="QString" value="248,118,92,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="4" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="211,67,110,255" />
            <Option name="outline_color" type="QString" value="211,67,110,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="5" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="152,45,128,255" />
            <Option name="outline_color" type="QString" value="152,45,128,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="6" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="95,24,127,255" />
            <Option name="outline_color" type="QString" value="95,24,127,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="7" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="51,16,103,255" />
            <Option name="outline_color" type="QString" value="51,16,103,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="8" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="18,13,49,255" />
            <Option name="outline_color" type="QString" value="18,13,49,255" />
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
        <Option name="color1" type="QString" value="252,253,191,255" />
        <Option name="color2" type="QString" value="18,13,49,255" />
        <Option name="stops" type="QString" value="0.125;254,215,153,255:0.250;254,176,120,255:0.375;248,118,92,255:0.500;211,67,110,255:0.625;152,45,128,255:0.750;95,24,127,255:0.875;51,16,103,255" />
      </Option>
    </colorramp>
    <classificationMethod id="Pretty" />
    <orderby>
      <orderByClause asc="0" nullsFirst="1">fare</orderByClause>
    </orderby>
  </renderer-v2>
  <layerGeometryType>2</layerGeometryType>
</qgis>
